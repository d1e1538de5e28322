"""The Travel panel: Follow, Roll, Root Motion and Make Loop."""

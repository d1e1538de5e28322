"""Rotation from travel: Follow Curve, Roll, Root Motion and Make Loop."""

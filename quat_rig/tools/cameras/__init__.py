"""The Cameras panel."""

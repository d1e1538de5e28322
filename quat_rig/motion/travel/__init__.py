"""Rotation that comes from travel: along a path, over the ground, and round a loop."""

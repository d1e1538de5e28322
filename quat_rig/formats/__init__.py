"""Reads and writes files without Blender."""

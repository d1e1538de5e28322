"""Finds things out about a motion or a skeleton, and changes nothing."""

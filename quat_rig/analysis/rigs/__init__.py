"""Whole hierarchies of objects and bones, as plain arrays."""

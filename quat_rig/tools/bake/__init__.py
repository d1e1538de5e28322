"""Bake, Change Parent and Transfer: the same motion, on other keys."""

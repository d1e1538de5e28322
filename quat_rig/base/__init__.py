"""Errors, argument checks, array types, limits and progress: what every layer needs."""

"""Replaces what moves an object: its action, its constraints and drivers, or its parent."""

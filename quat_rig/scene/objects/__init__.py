"""Objects and their data."""

"""The Motion Check panel."""

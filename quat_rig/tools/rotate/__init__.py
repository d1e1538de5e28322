"""The Rotate panel."""

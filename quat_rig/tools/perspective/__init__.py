"""The Perspective panel."""

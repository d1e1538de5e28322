"""The Interpolate panel."""

"""The Repair panel."""

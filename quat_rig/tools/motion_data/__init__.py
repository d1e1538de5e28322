"""The Motion Data panel."""

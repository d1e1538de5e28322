"""The Mirror and Mirror Rig panels."""

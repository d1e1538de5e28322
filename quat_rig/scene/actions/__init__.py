"""Actions, slots, F-curves and the NLA."""

"""Where objects and bones are, and their unkeyed values."""

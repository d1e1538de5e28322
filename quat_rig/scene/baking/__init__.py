"""What Bake reads of a hierarchy, and how it silences what drove it."""

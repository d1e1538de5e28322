"""Takes the jitter out of samples, and keeps their cuts, holds and loops."""

"""A character as plain arrays: its skeleton and clips, the fitter for them, and the judge."""

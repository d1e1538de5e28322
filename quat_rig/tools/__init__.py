"""One module a job. A tool takes explicit arguments, never the context, and returns a report."""

"""Physics, with no data."""

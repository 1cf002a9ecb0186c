"""Finding and sizing flaws."""

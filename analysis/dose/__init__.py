"""How much light a sample gets, and may get."""

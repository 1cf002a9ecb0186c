"""Any model, fitted to curves."""

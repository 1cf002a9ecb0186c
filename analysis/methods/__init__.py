"""The papers' estimators."""

"""Labelled arrays with their provenance: saving, loading and tidy tables."""

"""Null models, corrections for many tests, and checks of the design."""

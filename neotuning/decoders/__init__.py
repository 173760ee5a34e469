"""Decoders: models that turn rates into evidence for each class."""

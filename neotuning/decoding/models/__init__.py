"""The built-in decoders: models of one unit's rate given the class."""

"""Decoding: a Sampler chooses units and trials, and an Engine turns their rates into evidence."""

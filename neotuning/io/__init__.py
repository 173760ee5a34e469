"""From paths to Neo Blocks."""

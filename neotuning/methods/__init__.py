"""The mathematics: arrays in, arrays out, seconds and hertz throughout."""

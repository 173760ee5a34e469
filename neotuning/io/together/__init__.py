"""Files that were recorded together, such as one for each channel or probe, as one recording."""

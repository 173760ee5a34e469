"""From Neo objects to a trial set: defining, aligning and selecting trials."""

"""What every other package builds on: errors and notes, quantities, settings, jobs and files."""

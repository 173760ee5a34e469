"""The parts of the main window. They show the session and never compute."""

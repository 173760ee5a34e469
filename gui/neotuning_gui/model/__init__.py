"""The state of a session and the work behind it, without Qt."""

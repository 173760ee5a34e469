"""What the menus do. Commands see a `Shell`, and never the window."""

"""An installation's own signals and its spoken messages."""

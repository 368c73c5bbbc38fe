"""The files that a plan is handed over in."""

"""The dispatcher's page."""

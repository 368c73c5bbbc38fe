"""Scheduled tests, inspections and the records of what is installed."""

"""The Common Alerting Protocol, read and written."""

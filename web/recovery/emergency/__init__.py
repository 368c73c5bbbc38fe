"""Sounding and stopping with no database. Only `saving` and `intake`, the server's part, use it."""

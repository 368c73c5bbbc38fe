"""The demonstration: an invented town, planned, commissioned and running."""

"""The database engine: Django's PostgreSQL, with one writing transaction at a time."""

"""Terrain and buildings from public services, for those who have none of their own."""

"""Sounding sirens and knowing their health."""

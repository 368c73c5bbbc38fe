"""Choosing where sirens go."""

"""Regions, units and their keys."""

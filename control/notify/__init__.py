"""Tells people and other systems of faults and activations."""

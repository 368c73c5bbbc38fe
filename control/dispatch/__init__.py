"""Activations, and the worker that carries them to the units."""

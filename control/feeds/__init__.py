"""Alerts from outside, and the rules that turn them into activations."""

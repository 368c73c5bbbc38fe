"""Sounding sirens and knowing their health."""

__all__ = ["ControlError"]


class ControlError(Exception):
    """A request that cannot be met. The message is for the person who made it."""

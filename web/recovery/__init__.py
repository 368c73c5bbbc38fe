"""Backup, restore, the doctor and the emergency command. Call `load_django` first."""

"""The air-raid feeds api.ukrainealarm.com and alerts.in.ua."""

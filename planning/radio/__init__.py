"""A radio plan for a plan's sirens: losses over the terrain, gateways, and times."""

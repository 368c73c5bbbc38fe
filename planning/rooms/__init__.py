"""Loudspeakers indoors: `file` reads a room file, `design` works it out, `report` tells it."""

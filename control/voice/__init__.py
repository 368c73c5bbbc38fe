"""Voice alarm: the stages at a site, and the channel of the microphone and the player."""

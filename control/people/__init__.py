"""Who hears which sirens, and so who can be warned."""

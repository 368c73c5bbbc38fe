"""Who hears which siren."""

"""The real devices behind `control.unit.outputs`: sound card, relays, contacts and battery."""

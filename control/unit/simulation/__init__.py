"""Simulated units, gateways and relays, which speak the real protocols."""

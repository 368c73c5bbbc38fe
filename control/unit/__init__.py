"""The field agent, and the simulator that runs many of it. See docs/unit.md."""

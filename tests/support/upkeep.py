"""Scheduled tests on the in-process `network`."""

from datetime import timedelta

from control.upkeep import worker
from control.upkeep.schedules import set_schedule


def schedule(network, region="county", name="noon", after=timedelta(hours=1), **given):
    """Set a daily test. Returns when it first falls due, unless `when` is given."""
    due = (network.now + after).replace(second=0, microsecond=0)
    usual = {"mode": "test", "when": f"daily at {due:%H:%M}", "zone": "UTC"}
    set_schedule(name, regions=[region], actor="test", **usual | given)
    return due


def go_to(network, moment, offset_s=0):
    """Move the server's clock, with the scheduler not running, and have the units follow it."""
    network.now = moment + timedelta(seconds=offset_s - 3)
    for unit in network.units.values():
        unit.apply(unit.core.connected(now=unit.uptime_s))
    network.run(3, step_s=1)


def run(network, seconds):
    """With the scheduler. After the first seconds it takes longer steps, to be quick."""
    while seconds > 0:
        step_s = 1 if seconds <= 10 else 2
        worker.step(network.now)
        network.run(step_s, step_s=step_s)
        seconds -= step_s

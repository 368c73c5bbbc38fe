"""Activations as plain values, for the API, the console and the command line."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Prefetch, prefetch_related_objects

from control.dispatch.models import Activation, State, tallies
from control.fleet.models import Region


def summarise(activations: Sequence[Activation]) -> list[dict[str, Any]]:
    prefetch_related_objects(activations, Prefetch("regions", Region.objects.only("code")))
    counts = tallies(activations)
    return [
        {
            "id": activation.pk,
            "regions": sorted(region.code for region in activation.regions.all()),
            "signal": activation.signal,
            "mode": activation.mode,
            "seconds": activation.seconds,
            "state": activation.state,
            "actor": activation.actor,
            "started_at": activation.started_at.isoformat(),
            "ends_at": activation.ends_at.isoformat(),
            "units": {key: counts[activation.pk][key] for key in ["total", *State.values]},
            "stop_unconfirmed": counts[activation.pk]["stop_unconfirmed"],
        }
        for activation in activations
    ]

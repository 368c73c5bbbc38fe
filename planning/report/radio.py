"""The radio plan in figures, for the summary and each siren's row."""

import math
from collections.abc import Iterator
from typing import Any

from gis_data.notes import Note, some
from planning.plans import Plan

Row = dict[str, Any]
START_LIMIT_S = 3


def summary(plan: Plan) -> Row | None:
    if not (radio := plan.radio):
        return None
    gateways = []
    for load in radio.loads:
        gateway, allowed_s = load.gateway, radio.settings.duty * 3600
        lon, lat = plan.study.grid.degrees(gateway.x_m, gateway.y_m)
        gateways.append(
            {
                **{key: getattr(gateway, key) for key in ("name", "eui", "existing", "height_m")},
                "lon": lon,
                "lat": lat,
                "sirens": load.sirens,
                "frames": load.frames,
                "airtime_s": round(load.airtime_s, 3),
                "orders_an_hour": int(allowed_s / load.airtime_s) if load.airtime_s else None,
                "start_s": round(load.start_s, 1),
            }
        )
    return {
        "settings": radio.settings.model_dump(exclude={"place"}),
        "given": sorted(radio.settings.model_fields_set),
        "gateways": gateways,
        "new_gateways": sum(not row["existing"] for row in gateways),
        "fewest": radio.fewest,
        "reached": sum(map(radio.reaches, radio.links)),
        "reached_twice": sum(bool(link and link.backup) for link in radio.links),
        "start_s": max((row["start_s"] for row in gateways), default=0),
    }


def siren_rows(plan: Plan) -> Iterator[Row]:
    """A siren that is short of its margin is not given a gateway."""
    if not (radio := plan.radio):
        yield from ({} for _ in plan.sirens)
        return
    starts_s = {load.gateway: round(load.start_s, 1) for load in radio.loads}
    for link in radio.links:
        own = link if radio.reaches(link) else None
        yield {
            "links": "mqtt" if not own else "mqtt+lora" if radio.settings.mqtt else "lora",
            "gateway": own and own.gateway.eui,
            "backup_gateway": own and own.backup and own.backup.eui,
            "radio_margin_db": link and _down(link.margin_db),
            "backup_margin_db": link and link.backup_margin_db and _down(link.backup_margin_db),
            "radio_sf": link and link.sf,
            "radio_start_s": own and starts_s[own.gateway],
        }


def warnings(plan: Plan) -> Iterator[Note]:
    if not (radio := plan.radio):
        return
    pairs, settings = list(zip(plan.sirens, radio.links, strict=True)), radio.settings
    if weak := [siren.name for siren, link in pairs if not radio.reaches(link)]:
        yield Note.of(
            "No gateway reaches these sirens with {margin_db:g} dB to spare, so they need MQTT: "
            "{names}.",
            margin_db=settings.margin_db,
            names=some(weak),
        )
    once = [siren.name for siren, link in pairs if link and radio.reaches(link) and not link.backup]
    if once and settings.redundancy > 1:
        yield Note.of("Only one gateway reaches these sirens: {names}.", names=some(once))
    if (start_s := max((load.start_s for load in radio.loads), default=0)) > START_LIMIT_S:
        yield Note.of(
            "By LoRa the last sirens start after {start_s:.1f} s, not within 3 s, since gateways "
            "take turns.",
            start_s=start_s,
        )


def _down(margin_db: float) -> float:
    """So that one that just fails does not read as enough."""
    return math.floor(margin_db * 10) / 10

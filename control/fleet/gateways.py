"""LoRa gateways: their stored settings, and the units behind each."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Mapping
from statistics import fmean
from typing import Any

from django.db import transaction
from django.db.models import Q
from pydantic import ValidationError

from control import ControlError
from control.fleet.models import NAME_LENGTH, Gateway, Unit
from control.links.lora.gateways import SECRETS, GatewaySettings, Post, read_eui
from control.links.lora.radio import Radio
from control.logbook.models import record

OWN_KEYS = "name", "lat", "lon"
KEYS = [*OWN_KEYS, *(key for key in GatewaySettings.model_fields if key != "lorawan")]
# What a unit's file must have the same as its gateway.
SHARED_KEYS = set(Radio.model_fields) - {"power_dbm", "duty", "max_bytes"}


def checked_eui(text: str) -> str:
    if eui := read_eui(text):
        return eui
    raise ControlError(f"{text[:40]!r} is not a gateway's EUI, which has 16 hexadecimal digits.")


def settings_of(eui: str) -> GatewaySettings:
    stored = Gateway.objects.filter(pk=eui).values_list("settings", flat=True).first()
    return GatewaySettings.model_validate(stored or {})


def posts() -> list[Post]:
    """The gateways that have units. One with no position stands amid them."""
    own, spare = defaultdict(list), defaultdict(set)
    for unit in Unit.objects.filter(revoked_at=None).exclude(gateway=""):
        own[unit.gateway].append(unit)
        if unit.backup_gateway:
            own[unit.backup_gateway].append(unit)
            spare[unit.backup_gateway].add(unit.address)
    stored, found = Gateway.objects.in_bulk(own), []
    for eui, units in sorted(own.items()):
        gateway = stored.get(eui) or Gateway(eui=eui)
        lat = fmean(unit.lat for unit in units) if gateway.lat is None else gateway.lat
        lon = fmean(unit.lon for unit in units) if gateway.lon is None else gateway.lon
        settings = GatewaySettings.model_validate(gateway.settings)
        addresses = frozenset(unit.address for unit in units)
        found.append(Post(eui, settings, lat, lon, addresses, frozenset(spare[eui])))
    return found


def set_gateways(euis: Collection[str], values: Mapping[str, Any], *, actor: str) -> list[str]:
    """An empty value puts a key back to its default. Returns warnings."""
    for key in values.keys() - KEYS:
        guess = "".join(f" Is it {near}?" for near in difflib.get_close_matches(key, KEYS, 1))
        raise ControlError(f"A gateway has no setting {key[:40]!r}.{guess}")
    retuned = set()
    with transaction.atomic():
        for eui in euis:
            gateway = Gateway.objects.filter(pk=eui).first() or Gateway(eui=eui)
            before = _shared(GatewaySettings.model_validate(gateway.settings))
            if _shared(_change(gateway, values)) != before:
                retuned.add(eui)
            gateway.save()
            shown = {key: "…" if key in SECRETS else str(value) for key, value in values.items()}
            record("gateway-set", actor, gateway=eui, settings=shown)
    real = _behind(retuned).filter(simulated=False).count()
    stale = [f"{real:,} units need new files from `uvaha fleet config`, or they will not hear it."]
    return (stale if real else []) + mismatches()


def replace_gateway(old: str, new: str, *, actor: str) -> None:
    """Other hardware takes its place, its settings and its units."""
    with transaction.atomic():
        gateway = Gateway.objects.filter(pk=old).first()
        if gateway is None and not _behind([old]).exists():
            raise ControlError(f"There is no gateway {old}.")
        if Gateway.objects.filter(pk=new).exists() or _behind([new]).exists():
            raise ControlError(f"There is a gateway {new} already.")
        Gateway.objects.filter(pk=old).delete()
        gateway = gateway or Gateway()
        gateway.eui, gateway.seed = new, gateway.seed or old  # its units keep their multicast keys
        gateway.save()
        Unit.objects.filter(gateway=old).update(gateway=new)
        Unit.objects.filter(backup_gateway=old).update(backup_gateway=new)
        record("gateway-replaced", actor, gateway=new, before=old)


def remove_gateway(eui: str, *, actor: str) -> None:
    with transaction.atomic():
        if count := _behind([eui]).count():
            raise ControlError(
                f"{count:,} units are behind {eui}. Give them another gateway first."
            )
        if not Gateway.objects.filter(pk=eui).delete()[0]:
            raise ControlError(f"There is no gateway {eui}.")
        record("gateway-removed", actor, gateway=eui)


def mismatches() -> list[str]:
    pairs = Unit.objects.exclude(backup_gateway="").values_list("gateway", "backup_gateway")
    return [
        f"Gateway {backup} cannot stand in for {own}: their radio settings differ."
        for own, backup in pairs.order_by("gateway", "backup_gateway").distinct()
        if _shared(settings_of(own)) != _shared(settings_of(backup))
    ]


def _behind(euis: Collection[str]) -> Any:
    return Unit.objects.filter(Q(gateway__in=euis) | Q(backup_gateway__in=euis))


def _shared(settings: GatewaySettings) -> dict[str, Any]:
    return settings.model_dump(include=SHARED_KEYS)


def _change(gateway: Gateway, values: Mapping[str, Any]) -> GatewaySettings:
    if "name" in values:
        gateway.name = " ".join(str(values["name"]).split())
        if len(gateway.name) > NAME_LENGTH or not gateway.name.isprintable():
            raise ControlError(f"name: give up to {NAME_LENGTH} printable characters.")
    for key, most in (("lat", 90), ("lon", 180)):
        if key in values:
            setattr(gateway, key, _degrees(key, values[key], most))
    given = gateway.settings | {k: v for k, v in values.items() if k not in OWN_KEYS}
    given = {key: value for key, value in given.items() if value not in ("", None)}
    if isinstance(channels := given.get("uplinks_mhz"), str):
        given["uplinks_mhz"] = channels.replace(",", " ").split()
    try:
        settings = GatewaySettings.model_validate(given)
    except ValidationError as error:
        # The values are left out: some are secrets.
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"][:1]), first["msg"].removeprefix("Value error, ")])
        raise ControlError(f"Gateway {gateway.eui}: {cause}.") from None
    gateway.settings = settings.model_dump(include=set(given))
    return settings


def _degrees(key: str, value: Any, most: float) -> float | None:
    try:
        if value in ("", None) or abs(float(value)) <= most:
            return None if value in ("", None) else float(value)
    except (ValueError, TypeError):
        pass
    raise ControlError(f"{key}: give degrees from -{most} to {most}.")

"""Setting up sites and their zones."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

from django.db import OperationalError, transaction
from django.db.models import QuerySet

from control import ControlError
from control.dispatch.activations import Conflict, NotStored
from control.dispatch.areas import find_regions, storable
from control.dispatch.scenarios import LANGUAGES, SHIPPED
from control.dispatch.scope import EVERYWHERE, Scope
from control.fleet.models import Region
from control.library import store
from control.logbook.models import record
from control.voice.models import Site, Zone
from control.voice.stages import Stage

MIN_CONFIRM_S, MAX_CONFIRM_S, MAX_WIDEN_S = 120, 300, 1800
MAX_ZONES = 200

USUAL = tomllib.loads(files("control.voice").joinpath("messages.toml").read_text("utf-8"))
del USUAL["format_version"]
USUAL["earthquake"] = SHIPPED["earthquake"] | {"name": "earthquake"}


class UnknownSite(ControlError):
    pass


@contextmanager
def changing() -> Iterator[None]:
    try:
        with transaction.atomic():
            yield
    except OperationalError as error:
        raise NotStored(f"Nothing has changed: the database failed ({error}).") from error


def all_sites() -> QuerySet[Site]:
    return Site.objects.select_related("region").defer("region__boundary", "region__outline")


def find_site(code: str, scope: Scope = EVERYWHERE) -> Site:
    site = all_sites().filter(region__code=code).first() if storable(code) else None
    if site is None or not scope.part_of(site.region):
        raise UnknownSite(f"There is no site {code[:100]!r}.")
    return site


def zones_of(site: Site) -> list[Zone]:
    zones = site.zones.select_related("region").defer("region__boundary", "region__outline")
    return list(zones.order_by("region__name"))


def holds_all(scope: Scope, zones: Collection[Zone]) -> bool:
    return all(scope.holds_region(zone.pk) for zone in zones)


def adopt_zones(site: Site) -> None:
    """Follow the regions, which an import may have changed. A zone in alarm stays until it ends."""
    below = set(Region.objects.filter(parent=site.pk).values_list("pk", flat=True))
    Zone.objects.filter(stage=Stage.QUIET, site=site).exclude(pk__in=below).delete()
    Zone.objects.filter(stage=Stage.QUIET, pk__in=below).exclude(site=site).delete()
    Zone.objects.bulk_create((Zone(pk, site=site) for pk in below), ignore_conflicts=True)


def message_names(site: Site) -> dict[str, str]:
    return {part: site.messages.get(part) or table["name"] for part, table in USUAL.items()}


def set_site(
    code: str,
    *,
    actor: str,
    links: Mapping[str, Collection[str]] | None = None,
    messages: Mapping[str, str] | None = None,
    **settings: Any,
) -> Site:
    """Add one, or change what is given: `confirm_s`, `widen_s` and `direct`.

    `links` are codes by zone. `messages` are names by part, and an empty one means the usual.
    """
    (region,) = find_regions([code])
    with changing():
        site = Site.objects.filter(pk=region).first() or Site(region)
        for key, value in settings.items():
            setattr(site, key, value)
        if (messages or {}).keys() - USUAL.keys():
            raise ControlError(f"A site's messages are for: {', '.join(USUAL)}.")
        site.messages = {k: v for k, v in (site.messages | dict(messages or {})).items() if v}
        _check(site)
        site.save()
        adopt_zones(site)
        for zone, others in (links or {}).items():
            own, *linked = named_zones(site, [zone, *others])
            own.linked.set(other for other in linked if other != own)
        record("site-set", actor, region=code, links=links, messages=messages, **settings)
    _speak_usual(site)
    return find_site(code)


def remove_site(code: str, *, actor: str) -> None:
    """Its regions and units stay."""
    with changing():
        site = find_site(code)
        if site.zones.exclude(stage=Stage.QUIET).exists():
            raise Conflict("Its alarm is not over. Reset it first.")
        site.delete()
        record("site-removed", actor, region=code)


def named_zones(site: Site, codes: Collection[str]) -> list[Zone]:
    known = {zone.region.code: zone for zone in zones_of(site)}
    if unknown := set(codes) - known.keys():
        raise ControlError(f"Region {min(unknown)[:100]!r} is not a zone of this site.")
    return [known[code] for code in codes]


def _check(site: Site) -> None:
    if not MIN_CONFIRM_S <= site.confirm_s <= MAX_CONFIRM_S:
        raise ControlError(f"The wait to confirm is from {MIN_CONFIRM_S} to {MAX_CONFIRM_S} s.")
    if site.widen_s is not None and not 0 <= site.widen_s <= MAX_WIDEN_S:
        raise ControlError(f"The wait for all zones is from 0 to {MAX_WIDEN_S} s.")
    if not 0 < Region.objects.filter(parent=site.pk).count() <= MAX_ZONES:
        raise ControlError(f"A site needs 1 to {MAX_ZONES} zones: regions whose parent it is.")
    for name in site.messages.values():
        store.find_message(name)


def _speak_usual(site: Site) -> None:
    for part, table in USUAL.items():
        if part not in site.messages and not store.messages().filter(name=table["name"]).exists():
            from control.library.messages import speak  # which loads the audio libraries

            speak(table["name"], {each: table[each] for each in LANGUAGES}, actor="system")

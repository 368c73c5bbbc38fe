"""Our own activations as CAP 1.2 alerts, with an Atom index. They give no siren's position."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from control.dispatch.activations import UnknownActivation
from control.dispatch.models import Activation, Delivery
from control.dispatch.scenarios import scenarios
from control.dispatch.scope import Scope
from control.feeds.alerts import one_line
from control.feeds.atlas import Atlas
from control.fleet.keys import load_keys
from control.fleet.models import Region
from control.fleet.names import KATOTTG
from control.library import store
from control.library.models import Message
from control.logbook.models import Entry
from control.notify.wording import WORDS

CAP, ATOM = "urn:oasis:names:tc:emergency:cap:1.2", "http://www.w3.org/2005/Atom"
LISTED_FOR, MOST_LISTED = timedelta(hours=48), 1000
# A danger outlasts its signal, and a reader that polls must not find it expired.
HOLDS_AFTER_SOUND = timedelta(hours=1)
ANSWERED_WITHIN, MOST_ANSWERED = timedelta(hours=24), 50
WARNINGS = "warning", "evacuate"
CATEGORIES = {
    "air-raid": "Security",
    "shelling": "Security",
    "chemical": "CBRNE",
    "radiation": "CBRNE",
    "flood": "Met",
    "storm": "Met",
    "earthquake": "Geo",
    "wildfire": "Fire",
}
# By meaning: responseType, urgency and severity.
GRADES = {
    "warning": ("Execute", "Immediate", "Severe"),
    "evacuate": ("Evacuate", "Immediate", "Extreme"),
    "all-clear": ("AllClear", "Past", "Minor"),
}


@dataclass(frozen=True)
class Published:
    """An activation's start, or a person's stop of the whole of it."""

    activation: Activation
    stop: bool = False

    @property
    def identifier(self) -> str:
        return f"{self.activation.number}{'-stop' if self.stop else ''}"

    @property
    def sent_at(self) -> datetime:
        return (self.stop and self.activation.stopped_at) or self.activation.started_at


def own_sender() -> str:
    named = "".join(each for each in one_line(settings.UVAHA_CAP_SENDER, 200) if each not in " ,<&")
    return named or f"uvaha-{load_keys().network:08x}"


def index(scope: Scope, url_of: Callable[[str], str]) -> bytes:
    """`url_of` gives the address of an identifier, and of the index for an empty one."""
    recent = _audible(scope).filter(started_at__gt=timezone.now() - LISTED_FOR).order_by("-pk")
    listed = [each for activation in recent[:MOST_LISTED] for each in _messages(activation)]
    listed.sort(key=lambda each: each.sent_at, reverse=True)
    urn = f"urn:uvaha:{load_keys().network:08x}"
    updated = listed[0].sent_at if listed else datetime.fromtimestamp(0, UTC)
    feed = Element("feed", xmlns=ATOM)
    _add(feed, id=urn, title=f"Sirens of {own_sender()}", updated=updated.isoformat())
    _add(SubElement(feed, "author"), name=own_sender())
    SubElement(feed, "link", rel="self", href=url_of(""))
    for each in listed:
        what = each.activation.scenario or each.activation.signal
        title = f"{what} ({each.activation.mode}){', stopped' if each.stop else ''}"
        entry = SubElement(feed, "entry")
        _add(entry, id=f"{urn}:{each.identifier}", title=title, updated=each.sent_at.isoformat())
        SubElement(entry, "link", type="application/cap+xml", href=url_of(each.identifier))
    return _as_xml(feed)


def alert(identifier: str, scope: Scope) -> bytes:
    number = identifier.removesuffix("-stop")
    known = number.isascii() and number.isdecimal() and len(number) < 20
    for activation in _audible(scope).filter(number=int(number)) if known else ():
        for each in _messages(activation):
            if each.identifier == identifier:
                return _as_xml(_alert(each))
    raise UnknownActivation(f"There is no activation {identifier[:40]!r}.")


def _audible(scope: Scope) -> QuerySet[Any]:
    # One that an all-clear cut short has that for its end.
    by_hand = Entry.objects.filter(kind="stopped", activation=OuterRef("pk"))
    public = scope.activations().filter(mode__in=("live", "test"), staged=False)
    issued = public.exclude(meaning="speech").exclude(number=None)
    return issued.annotate(by_hand=Exists(by_hand))


def _messages(activation: Any) -> list[Published]:
    stopped = activation.by_hand and activation.stopped_at and activation.meaning in WARNINGS
    return [Published(activation), *[Published(activation, stop=True)] * bool(stopped)]


def _alert(published: Published) -> Element:
    activation, sender = published.activation, own_sender()
    units = _units(activation)
    earlier = [activation] if published.stop else list(_answered(activation, units))
    withdraws = published.stop or activation.meaning == "correction"
    references = (f"{sender},{each.number},{_time(each.started_at)}" for each in earlier)
    real = activation.mode == "live" and activation.meaning != "test"
    root = Element("alert", xmlns=CAP)
    _add(
        root,
        identifier=published.identifier,
        sender=sender,
        sent=_time(published.sent_at),
        status="Actual" if real else "Test",
        msgType="Alert" if not earlier else "Cancel" if withdraws else "Update",
        scope="Public",
        note="The sirens were stopped. This is not an all-clear." if published.stop else "",
        references=" ".join(references),
    )
    for language in () if published.stop else ("uk", "en"):
        _info(SubElement(root, "info"), activation, language, units)
    return root


def _units(activation: Activation) -> set[int]:
    return set(activation.deliveries.values_list("unit", flat=True))


def _answered(activation: Activation, units: set[int]) -> Iterator[Activation]:
    """The warnings that it ends on all their units. A reference replaces the whole of one."""
    if activation.meaning not in ("all-clear", "correction"):
        return
    shared = Delivery.objects.filter(
        activation=OuterRef("pk"), unit__deliveries__activation=activation
    )
    before = Activation.objects.filter(
        Q(pk=activation.corrects_id) if activation.corrects_id else Exists(shared),
        mode=activation.mode,
        number__isnull=False,
        started_at__range=(activation.started_at - ANSWERED_WITHIN, activation.started_at),
    )
    for other in before.exclude(pk=activation.pk).order_by("-started_at")[:MOST_ANSWERED]:
        if other.meaning == "all-clear" and _units(other) >= units:
            return
        if other.meaning in WARNINGS and _units(other) <= units:
            yield other


def _info(info: Element, activation: Activation, language: str, units: set[int]) -> None:
    name = activation.scenario or activation.signal
    own = scenarios().get(activation.scenario) or store.signals().get(activation.signal)
    title = WORDS[language]["names"].get(name) or (own.title if own else name)
    response, urgency, severity = GRADES.get(activation.meaning, ("None", "Past", "Minor"))
    _add(
        info,
        language=language,
        category=CATEGORIES.get(name, "Safety"),
        event=title,
        responseType=response,
        urgency=urgency,
        severity=severity,
        certainty="Observed",
    )
    _add(SubElement(info, "eventCode"), valueName="uvaha", value=name)
    expires = _time(activation.ends_at + HOLDS_AFTER_SOUND)
    _add(info, expires=expires, headline=title, instruction=_words(activation, language))
    _areas(info, activation, units)


def _words(activation: Activation, language: str) -> str:
    for message in Message.objects.filter(name=activation.message):
        if message.short_id == activation.message_id:
            spoken = {each[0]: each[1] for each in message.spoken_from}
            return str(spoken.get(language, "") if spoken else message.text)
    return ""


def _areas(info: Element, activation: Activation, units: set[int]) -> None:
    """Sirens that were picked one by one are described, and get no shape to be found by."""
    named = list(activation.regions.values_list("pk", flat=True))
    area, reach = Atlas().area_of(units, named)
    # A correction takes its area from the false alarm, and may reach less of it.
    whole = reach.regions if activation.corrects_id else named
    for region in Region.objects.filter(pk__in=whole).defer("boundary").order_by("code"):
        element = SubElement(info, "area")
        _add(element, areaDesc=region.name)
        for rings in _polygons(region.outline):
            _add(element, polygon=_points(_with_holes(rings)))
        scheme = "KATOTTG" if KATOTTG.fullmatch(region.code) else "uvaha"
        _add(SubElement(element, "geocode"), valueName=scheme, value=region.code)
    polygon, circle = activation.area["polygon"], activation.area["circle"]
    if (polygon or circle) and not activation.corrects_id:
        element = SubElement(info, "area")
        _add(element, areaDesc="A drawn area", polygon=_points(polygon) if polygon else "")
        if circle:
            centre = f"{circle['lat']:.5f},{circle['lon']:.5f}"
            _add(element, circle=f"{centre} {circle['radius_m'] / 1000:.3f}")
    elif area.units:
        holders = Region.objects.filter(units__name__in=area.units, children=None).distinct()
        names = ", ".join(holders.order_by("name").values_list("name", flat=True)[:20])
        _add(SubElement(info, "area"), areaDesc=f"Parts of {names or 'the network'}")


def _polygons(outline: Any) -> list[Any]:
    if not outline or not outline.get("coordinates"):
        return []
    return (
        [outline["coordinates"]] if outline["type"] == "Polygon" else list(outline["coordinates"])
    )


def _with_holes(rings: list[Any]) -> list[Any]:
    """CAP has no holes, and Kyiv is one. So the ring goes in to each, round it, and back."""
    outer, *holes = rings
    return [*outer, *(point for hole in holes for point in (*hole, outer[0]))]


def _points(ring: list[Any]) -> str:
    closed = ring if ring[0] == ring[-1] else [*ring, ring[0]]
    return " ".join(f"{lat:.5f},{lon:.5f}" for lon, lat, *_ in closed)


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}-00:00"


def _add(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        if text:
            SubElement(parent, tag).text = one_line(text, len(text))


def _as_xml(root: Element) -> bytes:
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))

"""One CAP 1.1 or 1.2 alert, read whatever the order of its elements."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from control import ControlError
from control.dispatch.shapes import Circle, Point
from control.feeds.alerts import LONGEST, Alert, Part, Zone, one_line
from control.feeds.cap.documents import local_name
from control.feeds.terms import CAP_SEVERITIES, CERTAINTIES, URGENCIES, Reason

LINE = 250
MAX_REFERENCES = 500
STATUSES = "Actual", "Exercise", "System", "Test", "Draft"
TYPES = "Alert", "Update", "Cancel", "Ack", "Error"
SCOPES = "Public", "Restricted", "Private"
# Germany's weather service gives a polygon's holes as geocodes of this name.
HOLE = "EXCLUDE_POLYGON"


@dataclass(frozen=True)
class Name:
    sender: str
    identifier: str
    sent_at: datetime | None

    def may_be(self, other: "Name") -> bool:
        """References get the sender or the time wrong, and issuers reissue under one identifier."""
        alike = self.sender == other.sender or self.sent_at == other.sent_at
        return self.identifier == other.identifier and alike


@dataclass(frozen=True)
class Message:
    name: Name
    sent_at: datetime
    version: str
    status: str
    msg_type: str
    scope: str
    references: list[Name]
    alert: Alert
    warnings: list[str] = field(default_factory=list)

    @property
    def warns(self) -> bool:
        return self.msg_type != "Cancel" and any(not part.all_clear for part in self.alert.parts)

    def void(self, *, private: bool = False) -> Reason | None:
        """Why it can neither start nor end anything."""
        if self.status != "Actual":
            return Reason.NOT_ACTUAL
        if self.scope != "Public" and not private:
            return Reason.NOT_PUBLIC
        return None if self.msg_type in ("Alert", "Update", "Cancel") else Reason.NOT_AN_ALERT


def read_alert(alert: Element) -> Message:
    for tag in ("identifier", "sent", "status", "msgType"):
        if not _text(alert, tag):
            raise ControlError(f"The alert {_text(alert, 'identifier')!r} has no <{tag}>.")
    sent_at = _time(alert, "sent")
    assert sent_at
    warnings: list[str] = []
    name = Name(_text(alert, "sender"), _text(alert, "identifier"), sent_at)
    parts = [_part(info, sent_at, warnings) for info in _all(alert, "info")]
    return Message(
        name,
        sent_at,
        version=alert.tag.partition("}")[0][-3:],
        status=_one_of(alert, "status", STATUSES, warnings),
        msg_type=_one_of(alert, "msgType", TYPES, warnings),
        scope=_one_of(alert, "scope", SCOPES, warnings),
        references=_references(alert),
        alert=Alert(parts=parts, sent_at=sent_at),
        warnings=list(dict.fromkeys(warnings)),
    )


def _all(parent: Element, tag: str) -> list[Element]:
    return parent.findall(parent.tag.removesuffix(local_name(parent)) + tag)


def _texts(parent: Element, tag: str) -> list[str]:
    return [text for each in _all(parent, tag) if (text := (each.text or "").strip())]


def _text(parent: Element, tag: str) -> str:
    return one_line(next(iter(_texts(parent, tag)), ""), LINE)


def _one_of(parent: Element, tag: str, known: Collection[str], warnings: list[str]) -> str:
    text = _text(parent, tag)
    if found := [each for each in known if each.lower() == text.lower()]:
        return found[0]
    if text:
        warnings.append(f"<{tag}> has the unknown value {text!r}.")
    return "unknown"


def _moment(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        if (moment := datetime.fromisoformat(text.upper())).tzinfo and 1900 < moment.year < 9000:
            return moment.astimezone(UTC)
    return None


def _time(parent: Element, tag: str) -> datetime | None:
    text = _text(parent, tag)
    # A year such as 9999 stands for "until further notice".
    if (moment := _moment(text)) or not text or (tag == "expires" and text.startswith("9")):
        return moment
    raise ControlError(f"<{tag}> is {text!r}, and not a time with an offset from UTC.")


def _references(alert: Element) -> list[Name]:
    joined = ",".join(piece.strip() for piece in " ".join(_texts(alert, "references")).split(","))
    names = []
    for triple in joined.split()[-MAX_REFERENCES:]:
        if len(pieces := [one_line(each, LINE) for each in triple.rsplit(",", 2)]) == 3:
            names.append(Name(pieces[0], pieces[1], _moment(pieces[2])))
        else:  # an identifier alone, perhaps after its sender
            sender = pieces[0] if len(pieces) == 2 else _text(alert, "sender")
            names.append(Name(sender, pieces[-1], None))
    return names


def _part(info: Element, sent_at: datetime, warnings: list[str]) -> Part:
    starts_at = max(_time(info, "effective") or sent_at, sent_at)
    onset_at, expires_at = None, _time(info, "expires")
    try:
        onset_at = _time(info, "onset")
    except ControlError as error:  # it decides nothing
        warnings.append(str(error))
    if not expires_at:
        warnings.append("It has no <expires>, so it holds for 24 hours.")
    elif starts_at >= expires_at:
        warnings.append("It expires before it begins, so it holds from when it was sent.")
        starts_at = sent_at
    elif onset_at and onset_at >= expires_at:
        warnings.append("Its onset is after it expires. It warns all the same, until then.")
    codes = [_text(code, "value") for code in _all(info, "eventCode")]
    pairs = [f"{_text(c, 'valueName')}={_text(c, 'value')}" for c in _all(info, "eventCode")]
    return Part(
        events=[each for each in (_text(info, "event"), *codes, *pairs) if each],
        severity=_one_of(info, "severity", CAP_SEVERITIES, warnings),
        urgency=_one_of(info, "urgency", URGENCIES, warnings),
        certainty=_one_of(info, "certainty", CERTAINTIES, warnings),
        all_clear="allclear" in (each.lower() for each in _texts(info, "responseType")),
        language=_text(info, "language") or "en-US",
        headline=_text(info, "headline") or _text(info, "event"),
        zones=[_zone(area, warnings) for area in _all(info, "area")],
        starts_at=starts_at,
        onset_at=onset_at,
        expires_at=expires_at or starts_at + LONGEST,
    )


def _zone(area: Element, warnings: list[str]) -> Zone:
    zone = Zone(description=_text(area, "areaDesc"))
    for text in _texts(area, "polygon"):
        if ring := _ring(text):
            zone.polygons.append(ring)
        else:
            warnings.append(f"A polygon of {zone.description!r} encloses nothing, or is damaged.")
    for text in _texts(area, "circle"):
        if circle := _circle(text):
            zone.circles.append(circle)
        else:
            warnings.append(f"A circle of {zone.description!r} has no radius, or is damaged.")
    for code in _all(area, "geocode"):
        scheme, values = _text(code, "valueName"), " ".join(_texts(code, "value"))
        if scheme == HOLE:
            zone.holes += filter(None, [_ring(values)])
        elif values:
            zone.geocodes += [(scheme, one_line(each, LINE)) for each in _split_codes(values)]
    zone.drawn = bool(zone.polygons or zone.circles)
    zone.damaged = not zone.drawn and bool(_texts(area, "polygon") or _texts(area, "circle"))
    return zone


def _split_codes(values: str) -> list[str]:
    """Some issuers put a list of codes in one value. A name of several words stays whole."""
    words = values.split()
    return words if all(re.search(r"\d", word) for word in words) else [values]


def _numbers(text: str) -> Iterator[float]:
    return map(float, text.replace(",", " ").split())


def _on_earth(lon: float, lat: float) -> bool:
    return -360 <= lon <= 360 and -90 <= lat <= 90


def _ring(text: str) -> list[Point] | None:
    try:
        # A third number would be a height.
        pairs = ",".join(piece.strip() for piece in text.split(",")).split()
        numbers = list(_numbers(text))
        step = 3 if all(pair.count(",") == 2 for pair in pairs) else 2
        ring = list(zip(numbers[1::step], numbers[::step], strict=True))
    except ValueError:
        return None
    if len(set(ring)) < 3 or not all(_on_earth(*point) for point in ring):
        return None
    return ring if ring[0] == ring[-1] else [*ring, ring[0]]


def _circle(text: str) -> Circle | None:
    try:
        lat, lon, radius_km = _numbers(text)
    except ValueError:
        return None
    return (
        Circle(lat, lon, 1000 * radius_km) if _on_earth(lon, lat) and 0 < radius_km < 1e5 else None
    )

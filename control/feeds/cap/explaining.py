"""What a CAP file means, with no installation to judge it by."""

from pathlib import Path
from typing import Any

from control import ControlError
from control.feeds.alerts import Part, Zone
from control.feeds.cap.documents import MAX_BYTES, Link, read_document
from control.feeds.cap.reading import Message, read_alert
from control.feeds.terms import Reason


def read_file(path: Path) -> tuple[list[Message], list[Link]]:
    try:
        with path.open("rb") as file:
            document = read_document(file.read(MAX_BYTES + 1))
        return [read_alert(alert) for alert in document.alerts], document.links
    except OSError as error:
        raise ControlError(f"{path}: {error.strerror}") from None
    except ControlError as error:
        raise ControlError(f"{path}: {error}") from None


def explain_file(path: Path) -> dict[str, Any]:
    """The first alert's fields are at the top; `alerts` has every one, and `links` an index's."""
    messages, links = read_file(path)
    alerts = [_explain(message) for message in messages]
    first = alerts[0] if alerts else dict.fromkeys(["identifier", "status", "msg_type"])
    return {"areas": [], **first, "alerts": alerts, "links": [link.url for link in links]}


def obstacle_of(message: Message, *, private: bool = False) -> Reason | None:
    """What keeps it from sounding under any ordinary rule, at the time that it was sent."""
    parts = message.alert.parts
    warnings = [part for part in parts if not part.all_clear]
    current = [part for part in warnings if part.holds_at(message.sent_at)]
    coming = [part for part in current if part.urgency != "past"]
    checks = [
        (message.msg_type != "Cancel", Reason.CANCELLED),
        (parts, Reason.NOT_AN_ALERT),
        (warnings, Reason.OVER),
        (current, Reason.EXPIRED),
        (coming, Reason.PAST),
        (any(z.drawn or z.geocodes for part in coming for z in part.zones), Reason.NO_AREA),
    ]
    failed = (reason for passed, reason in checks if not passed)
    return message.void(private=private) or next(failed, None)


def _explain(message: Message) -> dict[str, Any]:
    obstacle, parts = obstacle_of(message), message.alert.parts
    return {
        "identifier": message.name.identifier,
        "sender": message.name.sender,
        "sent": message.sent_at.isoformat(),
        "version": message.version,
        "status": message.status,
        "msg_type": message.msg_type,
        "scope": message.scope,
        "references": [name.identifier for name in message.references],
        "can_sound": obstacle is None,
        "reason": obstacle.label if obstacle else None,
        "infos": [_of_part(part) for part in parts],
        "areas": [_of_zone(zone, n) for n, part in enumerate(parts) for zone in part.zones],
        "warnings": message.warnings,
    }


def _of_part(part: Part) -> dict[str, Any]:
    times = {"effective": part.starts_at, "onset": part.onset_at, "expires": part.expires_at}
    return {
        "language": part.language,
        "headline": part.headline,
        "events": part.events,
        **{key: getattr(part, key).title() for key in ("severity", "urgency", "certainty")},
        "all_clear": part.all_clear,
        **{key: moment and moment.isoformat() for key, moment in times.items()},
    }


def _of_zone(zone: Zone, info: int) -> dict[str, Any]:
    lons, lats = [], []
    for ring in zone.polygons:
        lons += [lon for lon, _ in ring]
        lats += [lat for _, lat in ring]
    return {
        "info": info,
        "description": zone.description,
        "polygons": len(zone.polygons),
        "bounds": [min(lons), min(lats), max(lons), max(lats)] if lons else None,
        "circles": [vars(circle) for circle in zone.circles],
        "geocodes": [{"name": scheme, "value": value} for scheme, value in zone.geocodes],
        "placed_by": "shapes" if zone.drawn else "geocodes" if zone.geocodes else None,
    }

"""A mail's subject and text, in its recipient's language and time zone."""

import textwrap
import tomllib
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from control.notify.models import PRIORITIES, Recipient

WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
LATE = timedelta(minutes=10)
MAX_LINES, MAX_REGIONS, MAX_SUBJECT_LENGTH = 100, 10, 150

Body = dict[str, Any]


def compose(recipient: Recipient, events: Sequence[Body], now: datetime) -> tuple[str, str]:
    """The events are all faults, or all activations of one mode."""
    writer, words = _Writer(recipient), WORDS[recipient.language]
    subject, blocks = writer.single(events[0]) if len(events) == 1 else writer.digest(events)
    mode = events[0]["data"].get("mode")
    if mode:
        blocks.insert(0, words["modes"][mode])
    if mark := words["marks"].get("test" if events[0]["type"] == "recipient.test" else mode):
        subject = f"[{mark}] {subject}"
    if mode == "live" and any(event["type"] == "activation.stopped" for event in events):
        blocks.append(words["stopped"])
    if now - datetime.fromisoformat(events[0]["timestamp"]) > LATE:
        blocks.insert(0, words["late"])
    blocks.append("-- \n" + words["footer"].format(name=recipient.name, zone=recipient.time_zone))
    return textwrap.shorten(subject, MAX_SUBJECT_LENGTH, placeholder="…"), "\n\n".join(blocks)


class _Writer:
    """Each form is a subject, and blocks of text."""

    def __init__(self, recipient: Recipient) -> None:
        self._words: dict[str, Any] = WORDS[recipient.language]
        self._zone = ZoneInfo(recipient.time_zone)

    def single(self, event: Body) -> tuple[str, list[str]]:
        data, words = event["data"], self._words
        facts = {"when": self._time(event)}
        if "mode" in data:
            facts |= {
                "activation": data["id"],
                "signal": self._name(data["signal"]),
                "seconds": data["seconds"],
                "area": self._area(data),
                "units": data["units"],
                "corrects": data["corrects"],
                "actor": data["actor"],
            }
        elif "kind" in data:
            facts["priority"] = words[data["priority"]]
        lines = [f"{words[label]}: {value}" for label, value in facts.items() if value]
        return self._headline(event), [self._headline(event), "\n".join(lines)]

    def digest(self, events: Sequence[Body]) -> tuple[str, list[str]]:
        words, types = self._words, Counter(event["type"] for event in events)
        missed = [self._headline(event) for event in events if event["type"] == "notices.missed"]
        events = [event for event in events if event["type"] != "notices.missed"]
        if "kind" not in events[0]["data"]:
            subject = words["activations"].format(count=len(events))
            return subject, [subject, self._list(events[::-1])]
        kinds = Counter(f"{words[e['type']]}: {self._kind(e['data'])}" for e in events)
        tally = "\n".join(f"{count:>6}  {what}" for what, count in kinds.most_common(MAX_LINES))
        # The gravest first. Within a priority the order is that of time.
        events = sorted(events, key=lambda event: -PRIORITIES.index(event["data"]["priority"]))
        counts = [f"{word} {types[key]}" for key, word in words["counts"].items() if types[key]]
        subject = f"{words['faults']}: {', '.join(counts)}"
        return subject, [subject, *missed, tally, self._list(events)]

    def _list(self, events: Sequence[Body]) -> str:
        lines = [f"{self._time(event)}  {self._headline(event)}" for event in events]
        return "\n".join(self._first(lines, MAX_LINES))

    def _headline(self, event: Body) -> str:
        data = event["data"]
        line: str = self._words[event["type"]].format(**data)
        if "mode" in data:
            what, where = self._name(data["scenario"] or data["signal"]), self._area(data)
            line += f": {what}" + (f" — {where}" if where else "")
        elif "kind" in data:
            where = ", ".join(filter(None, [data["unit"], data["region_name"]]))
            what = self._kind(data) + "".join(data["description"].partition(": ")[1:])
            line += f": {what}" + (f" — {where}" if where else "")
            if data["units_held"]:
                line += f" ({self._words['held'].format(count=data['units_held'])})"
        elif "unit" in data:
            line += f": {data['unit']}"
        return " ".join(line.split())

    def _kind(self, data: Body) -> str:
        """Without the detail that may follow a colon."""
        return str(self._words["kinds"].get(data["kind"], data["description"].partition(": ")[0]))

    def _name(self, name: str) -> str:
        return str(self._words["names"].get(name, name))

    def _area(self, data: Body) -> str:
        return ", ".join(self._first(data["region_names"], MAX_REGIONS))

    def _first(self, items: list[str], most: int) -> list[str]:
        more = self._words["more"].format(count=len(items) - most)
        return items if len(items) <= most else [*items[:most], more]

    def _time(self, event: Body) -> str:
        moment = datetime.fromisoformat(event["timestamp"]).astimezone(self._zone)
        return moment.strftime(self._words["time"])

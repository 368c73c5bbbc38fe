"""An alert in one shape, whatever its source."""

from datetime import datetime, timedelta

from pydantic import BaseModel

from control.dispatch.shapes import Circle, Point
from control.feeds.terms import Reason

# For an alert that gives no end of its own.
LONGEST = timedelta(hours=24)


class Zone(BaseModel):
    """One of an alert's areas. Codes count only if it has no shape, as they may be far wider."""

    description: str = ""
    polygons: list[list[Point]] = []
    holes: list[list[Point]] = []
    circles: list[Circle] = []
    drawn: bool = False  # it had shapes, even if those far from every siren have been dropped
    damaged: bool = False  # it had shapes, and none can be used
    geocodes: list[tuple[str, str]] = []
    regions: list[int] = []


class Part(BaseModel):
    """A translation of an alert, or a piece of it with its own area and severity."""

    events: list[str]  # its names and codes
    severity: str
    urgency: str = "immediate"
    certainty: str = "observed"
    all_clear: bool = False
    language: str = "en"
    headline: str = ""
    zones: list[Zone] = []
    starts_at: datetime
    onset_at: datetime | None = None
    expires_at: datetime | None = None

    def holds_at(self, now: datetime) -> bool:
        return not (self.expires_at and self.expires_at <= now)


class Alert(BaseModel):
    parts: list[Part]
    doubt: Reason | None = None  # with one, it is proposed at most
    # Parts that start later wait for that. Any other start in the future is a wrong clock.
    sent_at: datetime | None = None

    def titles(self) -> dict[str, str]:
        """The first headline in each language."""
        titles: dict[str, str] = {}
        for part in self.parts:
            titles.setdefault(part.language[:2].lower(), part.headline)
        return titles

    def due_at(self, part: Part, received_at: datetime) -> datetime:
        if self.sent_at is None or part.starts_at <= self.sent_at:
            return min(part.starts_at, received_at)
        return part.starts_at - max(self.sent_at - received_at, timedelta())


def one_line(text: object, most: int) -> str:
    """Other people's text, fit for a terminal and for any database."""
    words = " ".join(str(text)[: 10 * most].split())
    return "".join(letter for letter in words if letter.isprintable())[:most]


def normal(word: str) -> str:
    return " ".join(word.casefold().replace("_", " ").replace("-", " ").split())

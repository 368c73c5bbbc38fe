"""Each use of the emergency command, as files that wait for the database."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from control import ControlError
from control.dispatch.models import EPOCH
from control.protocol import Progress, issued_at_ms
from web.recovery.emergency import saved


class Sound(BaseModel):
    signal: str
    code: int
    meaning: str
    mode: str
    priority: int
    seconds: int


class Use(BaseModel):
    format_version: Literal[1] = 1
    network: int
    number: int  # of its order; a stop has one too, by which it is known
    actor: str
    region: str
    addresses: set[int]
    sound: Sound | None = None  # None for a stop
    stops: list[saved.Standing] = []
    answers: dict[int, tuple[Progress, int]] = {}  # by address, with the time in ms

    @property
    def at(self) -> datetime:
        return moment(issued_at_ms(self.number))

    @property
    def ends_at_ms(self) -> int:
        return issued_at_ms(self.number) + (self.sound.seconds if self.sound else 0) * 1000

    def orders(self) -> list[saved.Standing]:
        """Its own, and those that it stopped."""
        if not self.sound:
            return self.stops
        what = self.sound.model_dump(include={"priority", "meaning", "mode"})
        own = saved.Standing(
            number=self.number, ends_at_ms=self.ends_at_ms, addresses=self.addresses, **what
        )
        return [own, *self.stops]


def moment(time_ms: int) -> datetime:
    return EPOCH + timedelta(milliseconds=time_ms)


def note(use: Use, stage: Literal["given", "over"]) -> None:
    """A file for each stage, since a server may be taking the first in as the second is written."""
    saved.write(saved.folder() / f"use-{use.number:020}-{stage}.json", use)


def paths() -> list[Path]:
    """The oldest first."""
    return sorted(saved.folder().glob("use-*.json"))


def read(network: int) -> dict[Path, Use]:
    """One that cannot be used stays where it is, and `uvaha doctor` reports it."""
    uses = {}
    for path in paths():
        try:
            use = saved.read(path, Use)
        except ControlError:
            continue
        if use.network == network:
            uses[path] = use
    return uses

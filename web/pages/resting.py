"""Figures that many consoles ask for, so that a room full of them never crowds out an order."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from django.utils import timezone

from control.dispatch import rush
from control.dispatch.scope import Scope
from web.pages.words import language

T = TypeVar("T")

# Work is done again only after so many times as long as it took.
REST = 10


class Kept(NamedTuple):
    due_at: float
    value: Any


_kept: dict[object, Kept] = {}
_working: dict[object, threading.Lock] = defaultdict(threading.Lock)


def rested(work: Callable[[Scope], T], scope: Scope, most_s: float = 30, urgent: bool = False) -> T:
    """It rests for up to `most_s`, and then for a rush unless it is `urgent`. Do not change it."""
    key = work, scope.roots, language()
    with _working[key]:
        started = time.monotonic()
        if key not in _kept or _is_due(started - _kept[key].due_at, urgent):
            found = work(scope)
            _kept[key] = Kept(started + min(REST * (time.monotonic() - started), most_s), found)
        value: T = _kept[key].value
        return value


def _is_due(late_s: float, urgent: bool) -> bool:
    may_wait = not urgent and late_s < rush.LONGEST.total_seconds()
    return late_s >= 0 and not (may_wait and rush.is_on(timezone.now()))

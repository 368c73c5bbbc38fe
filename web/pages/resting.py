"""Figures that many consoles ask for, so that a room full of them never crowds out an order."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from control.dispatch.scope import Scope
from web.pages.words import language

T = TypeVar("T")

_kept: dict[object, tuple[float, Any]] = {}
_working: dict[object, threading.Lock] = defaultdict(threading.Lock)


def rested(work: Callable[[Scope], T], scope: Scope, rest: float = 10, most_s: float = 30) -> T:
    """It is worked out again only after `rest` times as long as it took. Do not change it."""
    key = work, scope.roots, language()
    with _working[key]:
        started = time.monotonic()
        if key not in _kept or started >= _kept[key][0]:
            found = work(scope)
            _kept[key] = started + min(rest * (time.monotonic() - started), most_s), found
        value: T = _kept[key][1]
        return value

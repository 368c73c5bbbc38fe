"""The seconds after a large activation, when all else gives way to its orders and answers."""

import time
from datetime import datetime, timedelta

from django.utils import timezone

from control.fleet import sql

# It lasts while so many units have yet to answer, and nothing waits for longer than this.
UNITS, LONGEST = 200, timedelta(seconds=5)
LOOK_S = 0.25
FRESH = "SELECT id FROM dispatch_activation WHERE ends_at > %s AND started_at BETWEEN %s AND %s"
UNANSWERED = (
    "SELECT 1 FROM dispatch_delivery WHERE activation_id = %s AND state IN ('unknown', 'sent') "
    f"LIMIT 1 OFFSET {UNITS - 1}"
)


def is_on(now: datetime) -> bool:
    return any(sql.rows(UNANSWERED, pk) for (pk,) in sql.rows(FRESH, now, now - LONGEST, now))


def give_way() -> None:
    """Call it outside any transaction."""
    until = time.monotonic() + LONGEST.total_seconds()
    while time.monotonic() < until and is_on(timezone.now()):
        time.sleep(LOOK_S)

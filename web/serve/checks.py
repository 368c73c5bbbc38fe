"""The server's checks on itself, each of which is a fault while it fails."""

from datetime import datetime, timedelta

from django.db import DatabaseError, connection

from control import ControlError
from control.fleet.keys import load_keys
from control.health import batteries, history
from control.health.faults import note_named, note_system, standing
from control.health.kinds import FaultKind
from control.logbook.models import Entry
from control.logbook.verify import verify
from control.notify.worker import failing
from control.upkeep.records import battery_fitted
from control.upkeep.worker import problems
from control.voice.models import Site
from control.voice.sites import all_sites, holds_all, zones_of
from web.accounts.models import User

STORAGE_EVERY, STORAGE_AGAIN = timedelta(days=1), timedelta(minutes=5)


def check_duties(now: datetime) -> None:
    found = problems(now)
    for kind in (FaultKind.TEST_MISSED, FaultKind.INSPECTION_DUE):
        note_system(kind, kind in found, now)
    note_system(FaultKind.NOTICES, failing(), now)
    batteries.note_fitted(battery_fitted(), now)
    history.thin(now)
    unreached = [(FaultKind.SITE_CONSOLE, site.region.name) for site in unreached_sites()]
    note_named([FaultKind.SITE_CONSOLE], unreached, now)


def unreached_sites() -> list[Site]:
    """A console may be limited to its own zones only while some other reaches them all."""
    sites = {site: zones_of(site) for site in all_sites()}
    users = User.objects.filter(is_active=True) if sites else ()
    scopes = [user.scope() for user in users if user.may_dispatch]
    return [site for site, zones in sites.items() if not any(holds_all(s, zones) for s in scopes)]


class StorageCheck:
    """B14: stored data is verified at each start, after each restart by the watchdog, and daily."""

    def __init__(self) -> None:
        self._checked_at: datetime | None = None

    def __call__(self, now: datetime) -> None:
        if self._due(now):
            damage = _damage()
            note_system(FaultKind.STORAGE, bool(damage), now, damage)
            self._checked_at = now

    def _due(self, now: datetime) -> bool:
        if self._checked_at is None:
            return True
        restarts = Entry.objects.filter(at__gt=self._checked_at, kind="process-restarted")
        every = STORAGE_AGAIN if standing().filter(kind=FaultKind.STORAGE) else STORAGE_EVERY
        return abs(now - self._checked_at) >= every or restarts.exists()


def _damage() -> str:
    try:
        load_keys()
    except ControlError:
        return "keys.json"
    if connection.vendor == "sqlite":
        try:
            with connection.cursor() as cursor:
                if cursor.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                    return "the database"
        except DatabaseError as error:
            if "malformed" not in str(error):
                raise
            return "the database"
    return "the log book" if verify().problems else ""

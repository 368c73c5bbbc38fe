"""The process that polls sources, hears sensors and keeps alerts' timers."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Protocol

from django.db import DatabaseError, connection
from django.utils import timezone

from control import ControlError
from control.dispatch.activations import NotStored
from control.feeds import pushes, sensors
from control.feeds.alerts import one_line
from control.feeds.cap import intake as cap
from control.feeds.cap.polling import CapPoller
from control.feeds.fetching import LONGEST_WAIT_S, Refused
from control.feeds.logins import sensor_topic
from control.feeds.models import TEXT_LENGTH, Incident, Source
from control.feeds.proposals import lapse_all_clears
from control.feeds.terms import Kind
from control.feeds.ukraine.joining import join
from control.feeds.ukraine.polling import AlertsInUaPoller, UkraineAlarmPoller
from control.fleet.enrolment import server_connection
from control.fleet.keys import load_keys
from control.fleet.models import revision
from control.links.connections import Message, Switchboard

log = logging.getLogger(__name__)

STEP = timedelta(seconds=0.25)
UPKEEP = timedelta(seconds=5)
KEPT_FOR = timedelta(days=90)
PRUNED_AT_ONCE, READINGS_QUEUED = 50, 5000


class Poller(Protocol):
    def poll(self, source: Source) -> bool:
        """Returns whether it has asked for alerts, and so knows that the source works."""


POLLERS: dict[str, Callable[[], Poller]] = {
    Kind.CAP: CapPoller,
    Kind.UKRAINEALARM: UkraineAlarmPoller,
    Kind.ALERTS_IN_UA: AlertsInUaPoller,
}


def in_thread(work: Callable[[], None]) -> None:
    def run() -> None:
        try:
            work()
        finally:
            connection.close()

    threading.Thread(target=run, daemon=True).start()


class Worker:
    """Each poll is handed to `start`, so that a source that hangs holds up no other."""

    def __init__(self, start: Callable[[Callable[[], None]], None] = in_thread) -> None:
        self._start = start
        self._pollers: dict[int, tuple[datetime, Poller]] = {}
        self._busy: set[int] = set()
        self._failing: set[str] = set()
        self._upkept_at: datetime | None = None
        self._regions = ""

    def step(self, now: datetime) -> None:
        with self.guard("polling sources"):
            for source in Source.objects.exclude(url="").exclude(pk__in=list(self._busy)):
                self._poll_if_due(source, now)
        with self.guard("timing sensors"):
            sensors.keep_time(now)
        with self.guard("timing alerts"):
            cap.keep_time(now)
        if self._upkept_at is None or abs(now - self._upkept_at) >= UPKEEP:
            self._upkept_at = now
            with self.guard("tidying alerts"):
                self._upkeep(now)

    @contextmanager
    def guard(self, task: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if task not in self._failing:
                foreseen = isinstance(error, DatabaseError | NotStored)
                log.warning("%s failed (%s); trying again", task, error, exc_info=not foreseen)
            self._failing.add(task)
            if not connection.in_atomic_block:
                connection.close()
        else:
            self._failing.discard(task)

    def _poll_if_due(self, source: Source, now: datetime) -> None:
        longest = timedelta(seconds=max(LONGEST_WAIT_S, source.interval_s))
        if source.poll_at and now < source.poll_at <= now + longest:
            return
        # Stored first, so that neither a restart nor a second process passes the rate limit.
        turn = Source.objects.filter(pk=source.pk, poll_at=source.poll_at)
        if not turn.update(poll_at=now + timedelta(seconds=source.interval_s)):
            return
        if self._pollers.get(source.pk, (None,))[0] != source.changed_at:
            self._pollers[source.pk] = source.changed_at, POLLERS[source.kind]()
        self._busy.add(source.pk)
        self._start(lambda: self._poll(source))

    def _poll(self, source: Source) -> None:
        with self.guard(f"polling {source.name}"):
            try:
                if self._pollers[source.pk][1].poll(source):
                    source.note(heard_at=timezone.now(), error="")
            except Exception as error:
                source.note(error=one_line(error, TEXT_LENGTH) or type(error).__name__)
                if isinstance(error, Refused) and error.wait_s > source.interval_s:
                    source.note(poll_at=timezone.now() + timedelta(seconds=error.wait_s))
                if not isinstance(error, ControlError):
                    raise
        self._busy.discard(source.pk)

    def _upkeep(self, now: datetime) -> None:
        lapse_all_clears(now)
        if (current := revision()) != self._regions:
            join()
            self._regions = current
        if old := list(Incident.objects.filter(ended_at__lt=now - KEPT_FOR)[:PRUNED_AT_ONCE]):
            Incident.objects.filter(pk__in=[incident.pk for incident in old]).delete()


class Readings:
    """Sensors' messages on the broker. They wait here while the database is busy."""

    def __init__(self) -> None:
        keys, self._switchboard = load_keys(), Switchboard()
        self._connection = server_connection(keys, [sensor_topic(keys, "+")])
        self._queue: deque[Message] = deque(maxlen=READINGS_QUEUED)

    def listen(self, timeout_s: float) -> None:
        self._switchboard.connections.add(self._connection)
        for _, event in self._switchboard.poll(timeout_s):
            # A retained one may be days old.
            if isinstance(event, Message) and not event.retained:
                self._queue.append(event)

    def take(self) -> None:
        until = timezone.now() + STEP
        while self._queue and timezone.now() < until:
            message = self._queue[0]
            name = message.topic.split("/")[-2]
            try:
                for source in Source.objects.filter(name=name, kind=Kind.SENSOR):
                    pushes.take(source, message.payload)
            except (DatabaseError, NotStored):
                raise
            except Exception as error:
                log.debug("A reading of %s was refused: %s", name, error)
            self._queue.popleft()

    def close(self) -> None:
        self._switchboard.close()


def run(stopping: Callable[[], bool], alive: Callable[[], None]) -> None:
    """`alive` is called after each step, for a watchdog."""
    worker, readings, stepped_at = Worker(), Readings(), timezone.now() - STEP
    while not stopping():
        readings.listen(STEP.total_seconds())
        with worker.guard("hearing sensors"):
            readings.take()
        if abs((now := timezone.now()) - stepped_at) >= STEP:
            worker.step(stepped_at := now)
            alive()
    with suppress(OSError):
        readings.close()

"""Polling the two APIs. Each turn makes one request, whatever it is for, as all of them count."""

from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import parsedate_to_datetime

from django.db.models import F
from django.utils import timezone

from control import ControlError
from control.feeds.fetching import Refused, Reply, request_once
from control.feeds.geocodes import unjoined
from control.feeds.incidents import refuse, standing
from control.feeds.models import Source
from control.feeds.terms import UKRAINE
from control.feeds.ukraine import replies
from control.feeds.ukraine.intake import SETTLING, take_snapshot
from control.feeds.ukraine.joining import learn
from control.feeds.ukraine.signatures import public_key

# Until an errand is tried again, after it has failed and after it was done.
RETRY, REPEAT = timedelta(minutes=10), timedelta(hours=6)
STALE = "Its list is an old copy, so no alert is ended."


class AlertsInUaPoller:
    def __init__(self) -> None:
        self._conditions: dict[str, str] = {}

    def poll(self, source: Source) -> bool:
        asked_at, incidents = timezone.now(), standing().filter(source=source)
        # An end is confirmed by a second list, and not by word that the first is unchanged.
        unsettled = (
            incidents.filter(missing=True).exists() or incidents.exclude(unplaced="").exists()
        )
        conditions = {} if unsettled else self._conditions
        login = {"authorization": f"Bearer {source.token}"}
        reply = request_once(f"{source.url}/v1/alerts/active.json", conditions | login)
        if reply.status == 304 and conditions:
            incidents.update(seen_at=timezone.now())
            return True
        self._conditions, snapshot = {}, replies.alerts_in_ua(reply.whole())
        if _is_old(reply) or (snapshot.stamp and source.stamp and snapshot.stamp < source.stamp):
            snapshot.flaw = STALE
        take_snapshot(source, snapshot, asked_at)
        if snapshot.flaw:
            raise Refused(snapshot.flaw)
        source.note(stamp=snapshot.stamp)
        self._conditions = reply.conditions()
        return True


class UkraineAlarmPoller:
    def __init__(self) -> None:
        self._ran_errand = False
        self._registering = "POST"

    def poll(self, source: Source) -> bool:
        """Returns whether it asked for alerts. No two errands follow each other."""
        errand = None if self._ran_errand else _due_errand(source)
        self._ran_errand = errand is not None
        if errand is None:
            self._ask_for_alerts(source)
            return True
        _put_off(source, errand, RETRY, done=False)
        try:
            self._run(source, errand)
        except ControlError as error:
            # These refuse every request alike.
            if isinstance(error, Refused) and error.status in (0, 401, 403, 429):
                raise
            refuse(source, f"{errand}: {error}")
        else:
            _put_off(source, errand, REPEAT, done=True)
            source.note(heard_at=source.heard_at and timezone.now())
        return False

    def _ask_for_alerts(self, source: Source) -> None:
        asked_at = timezone.now()
        reply = request_once(f"{source.url}/api/v3/alerts", _login(source))
        snapshot = replies.ukrainealarm_alerts(reply.whole())
        snapshot.flaw = STALE if _is_old(reply) else snapshot.flaw
        if take_snapshot(source, snapshot, asked_at) and source.heard_at and source.webhook_url:
            Source.objects.filter(pk=source.pk).update(unhooked=F("unhooked") + 1)
        if snapshot.flaw:
            raise Refused(snapshot.flaw)

    def _run(self, source: Source, errand: str) -> None:
        if errand == "regions":
            reply = request_once(f"{source.url}/api/v3/regions", _login(source))
            learn(replies.ukrainealarm_regions(reply.whole()))
        elif errand == "key":
            pem = request_once(f"{source.url}/webhook-public.pem", {}).whole().decode("latin-1")
            public_key(pem)
            source.note(fetched_key=pem)
        else:
            # A token has one webhook. If adding it fails, it may be there to be changed.
            method = self._registering
            self._registering = "PATCH" if method == "POST" else "POST"
            body = {"webHookUrl": source.webhook_url}
            request_once(f"{source.url}/api/v3/webhook", _login(source), method, body)


def _login(source: Source) -> dict[str, str]:
    return {"authorization": source.token} if source.token else {}


def _due_errand(source: Source) -> str | None:
    """Each is done once, and again only when something shows that it is out of date."""
    deaf = source.misses_webhooks
    again = {"regions": unjoined().filter(scheme=UKRAINE, parent="").exists()}
    if source.webhook_url:
        again |= {"webhook": deaf} if source.public_key else {"key": deaf, "webhook": deaf}
    for errand, needed in again.items():
        done, after = source.errands.get(errand, (False, ""))
        wait = datetime.fromisoformat(after) - timezone.now() if after else timedelta()
        if (needed or not done) and not timedelta() < wait <= REPEAT:
            return errand
    return None


def _put_off(source: Source, errand: str, by: timedelta, *, done: bool) -> None:
    source.note(errands=source.errands | {errand: (done, (timezone.now() + by).isoformat())})


def _is_old(reply: Reply) -> bool:
    """As a cache on the way would say."""
    limit_s = SETTLING.total_seconds()
    with suppress(ValueError):
        if float(reply.headers.get("age", 0)) > limit_s:
            return True
    with suppress(ValueError, TypeError, OverflowError):
        return timezone.now() - parsedate_to_datetime(reply.headers.get("date", "")) > SETTLING
    return False

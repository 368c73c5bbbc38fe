"""Limits on guessing, which no stranger can turn against someone on watch.

Sessions and tokens are never limited. A browser in which someone has signed in before holds a
cookie that says so, and only its own failures count against it.
"""

import ipaddress
import math
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac

from control import ControlError
from control.logbook.models import record
from web.accounts.models import Failure, User
from web.pages.words import t

MINUTE, QUARTER, HOUR = (timedelta(minutes=minutes) for minutes in (1, 15, 60))
KNOWN_FOR = timedelta(days=400)  # the longest that browsers keep a cookie
SALT = "uvaha.sign-in"


class Throttled(ControlError):
    def __init__(self, wait: timedelta) -> None:
        self.wait_s = math.ceil(wait.total_seconds())
        minutes = math.ceil(wait / MINUTE)
        super().__init__(t("Too many wrong tries. Wait {minutes} min.", minutes=minutes))


@dataclass(frozen=True)
class Limit:
    subject: str
    failures: int
    within: timedelta
    logged: bool = True  # when it is reached

    @property
    def key(self) -> str:
        return _veiled(self.subject)

    def wait(self) -> timedelta | None:
        now = timezone.now()
        recent = Failure.objects.filter(key=self.key, at__gt=now - self.within, at__lte=now)
        decisive = recent.order_by("-at")[self.failures - 1 :].first()
        return decisive.at + self.within - now if decisive else None


def sign_in_limits(request: HttpRequest, name: str) -> list[Limit]:
    """One address reaches its own limits first, so it cannot shut a name out elsewhere."""
    era, address = _era(name), client_address(request)
    if browser := request.get_signed_cookie(_cookie(name), None, SALT, KNOWN_FOR):
        # Those from before share one limit, or cookies could be hoarded for a later attack.
        which = browser if browser.startswith(era) else f"from before {era}"
        return [Limit(f"browser {which}", 10, QUARTER)]
    return [
        Limit(f"name {era} from {address}", 5, QUARTER),
        Limit(f"name {era}", 30, HOUR),
        Limit(f"address {address}", 30, QUARTER, logged=False),
        # Hashing is slow on purpose, and a flood of it must not take the processor from orders.
        Limit("everyone", 60, MINUTE, logged=False),
    ]


def session_limits(request: HttpRequest) -> list[Limit]:
    """For someone who is signed in, and is asked for their password again."""
    return [Limit(f"session {request.session.session_key}", 5, QUARTER)]


@contextmanager
def attempt(request: HttpRequest, name: str, limits: Sequence[Limit]) -> Iterator[None]:
    """It is a failure unless the block ends well, so guesses sent at once all count."""
    _refuse_past(limits)  # before the write lock, which a flood must not get
    with transaction.atomic():
        _refuse_past(limits)
        now = timezone.now()
        Failure.objects.filter(at__lt=now - HOUR).delete()
        counted = Failure.objects.bulk_create(Failure(key=each.key, at=now) for each in limits)
    try:
        yield
    except ControlError:
        # A name that is nobody's may be a password, typed in the wrong place.
        if any(e.logged and e.wait() for e in limits) and User.objects.filter(username=name):
            record("sign-in-throttled", "system", user=name, address=client_address(request))
        raise
    Failure.objects.filter(pk__in=[each.pk for each in counted]).delete()


def remember_browser(answer: HttpResponseBase, name: str) -> None:
    answer.set_signed_cookie(
        _cookie(name),
        _era(name) + secrets.token_hex(8),
        SALT,
        max_age=KNOWN_FOR,
        path=reverse("sign-in"),
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Strict",
    )


def client_address(request: HttpRequest) -> str:
    """Behind the proxy it is what the proxy added, which comes after anything that was sent."""
    forwarded = request.headers.get("X-Forwarded-For") if settings.UVAHA_SITE_URL else None
    try:
        given = (forwarded or request.META.get("REMOTE_ADDR", "")).rpartition(",")[2]
        address = ipaddress.ip_address(given.strip())
    except ValueError:
        return "unknown"
    if isinstance(address, ipaddress.IPv6Address):
        # One subscriber has a whole /64.
        return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
    return str(address)


def _refuse_past(limits: Sequence[Limit]) -> None:
    if waits := [wait for each in limits if (wait := each.wait())]:
        raise Throttled(max(waits))


def _era(name: str) -> str:
    """It changes with a user's password or codes, so an administrator's help lifts their limits."""
    held = User.objects.filter(username=name).values_list("password", "authenticator__secret")
    return _veiled(f"{name} {held.first()}")[:16]


def _cookie(name: str) -> str:
    """The signature covers a cookie's name, so one user's is no good for another."""
    return f"known-{_veiled(name)[:12]}"


def _veiled(text: str) -> str:
    return salted_hmac(SALT, text.encode(errors="replace"), algorithm="sha256").hexdigest()

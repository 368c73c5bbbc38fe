"""The second factor: codes from an authenticator app (RFC 6238), and spare codes on paper."""

import hmac
import secrets
import unicodedata

import pyotp
from django.db import transaction
from django.utils import timezone

from control.logbook.models import record
from web.accounts.models import Authenticator, User, digest

STEP_S = 30
# Steps either side of the present one, for a phone whose clock is a little off.
DRIFT = 1
SPARES = 8


def new_secret() -> str:
    return pyotp.random_base32()


def address_for_apps(user: User, secret: str) -> str:
    return pyotp.TOTP(secret).provisioning_uri(user.username, issuer_name="Uvaha")


def step_of(secret: str, code: str) -> int | None:
    """The time step in which that is the code, if it is about now."""
    now, given = int(timezone.now().timestamp()) // STEP_S, _plain(code).encode()
    steps = range(now - DRIFT, now + DRIFT + 1)
    codes = ((step, pyotp.HOTP(secret).at(step).encode()) for step in steps)
    return next((step for step, right in codes if hmac.compare_digest(right, given)), None)


def turn_on(user: User, secret: str, step: int) -> list[str]:
    """Returns the spare codes. `step` is that of the code which proved the app."""
    spares = [secrets.token_hex(8) for _ in range(SPARES)]
    values = {"secret": secret, "used_steps": [step], "spares": list(map(digest, spares))}
    with transaction.atomic():
        Authenticator.objects.update_or_create(user=user, defaults=values)
        record("codes-turned-on", user.username, user=user.username)
    return ["-".join(spare[n : n + 4] for n in range(0, 16, 4)) for spare in spares]


def turn_off(user: User, *, actor: str) -> None:
    with transaction.atomic():
        if Authenticator.objects.filter(user=user).delete()[0]:
            record("codes-turned-off", actor, user=user.username)


def accepts(user: User, code: str) -> bool:
    """Each code works once. A user with no authenticator needs none."""
    with transaction.atomic():
        if not (found := Authenticator.objects.filter(user=user).first()):
            return True
        if (spare := digest(_plain(code))) in found.spares:
            found.spares.remove(spare)
            record("spare-code-used", user.username, user=user.username)
        elif (step := step_of(found.secret, code)) is not None and step not in found.used_steps:
            # Not a highest-seen mark, which a clock that once ran ahead would make a lock-out.
            found.used_steps = [*found.used_steps[-2 * DRIFT :], step]
        else:
            return False
        found.save()
    return True


def _plain(code: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", code))).lower()

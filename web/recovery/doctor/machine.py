"""The checks that need no database."""

import os
import shutil
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from cryptography import x509
from django.conf import settings
from django.utils import timezone

from control import ControlError
from control.fleet.keys import load_keys
from web.brokers import probe
from web.recovery.contents import DATABASE, SECRETS
from web.recovery.doctor.findings import Check, Finding, ok, problem, warning
from web.recovery.emergency import journal, saved

LEAST_FREE_MIB, LITTLE_FREE_MIB = 200, 2000
EXPIRES_SOON = timedelta(days=30)
STALE_LIST = timedelta(minutes=10)


def permissions(name: str) -> Iterator[Finding]:
    home = Path(settings.UVAHA_HOME)
    private = [home, *(home / file for file in (*SECRETS, DATABASE)), saved.fleet_path()]
    present = [path for path in private if os.path.exists(path)]  # noqa: PTH110  (never raises)
    faults = []
    for path in present:
        if not os.access(path, os.R_OK | os.W_OK):
            advice = "Run Uvaha as its owner, or give it to the server's account with chown."
            faults.append(problem(name, f"This account cannot read and write {path}.", advice))
        elif os.name == "posix" and path.stat().st_mode & 0o077:
            faults.append(problem(name, f"{path} is open to others.", f"chmod go= {path}"))
        elif path.stat().st_uid != home.stat().st_uid:
            advice = f"chown --reference={home} {path}"
            faults.append(problem(name, f"{path} has another owner than the home.", advice))
    yield from faults or [ok(name, f"{home} and its secrets are private.")]


def keys(name: str) -> Iterator[Finding]:
    try:
        held = load_keys()
    except ControlError as error:
        yield problem(name, str(error), "Copy it from another server, or run `uvaha restore`.")
    else:
        yield ok(name, f"Network {held.network:08x}, signing key {held.signer.key_id:04x}.")


def disk(name: str) -> Iterator[Finding]:
    free_mib = shutil.disk_usage(settings.UVAHA_HOME).free >> 20
    text = f"{free_mib:,} MiB are free in the home."
    if free_mib >= LITTLE_FREE_MIB:
        yield ok(name, text)
    else:
        level = problem if free_mib < LEAST_FREE_MIB else warning
        yield level(name, text, "Make room: delete old plans, backups and `replaced-*` folders.")


def certificates(name: str) -> Iterator[Finding]:
    for path in filter(None, (settings.UVAHA_TLS_CERT, settings.UVAHA_TLS_CA)):
        try:
            found = x509.load_pem_x509_certificates(Path(path).read_bytes())
        except (OSError, ValueError):
            yield problem(name, f"{path} is not a readable certificate.", "Name a PEM file.")
            continue
        ends_at = min(each.not_valid_after_utc for each in found)
        text, left = f"{path} is valid until {ends_at:%F}.", ends_at - timezone.now()
        if left >= EXPIRES_SOON:
            yield ok(name, text)
        else:
            level = problem if left < timedelta() else warning
            yield level(name, text, "Renew it, and restart the broker.")


def site_address(name: str) -> Iterator[Finding]:
    advice = "Put a TLS proxy in front, and set UVAHA_SITE_URL=https://NAME."
    if url := settings.UVAHA_SITE_URL:
        yield ok(name, f"The site is at {url}.")
    elif os.environ.get("UVAHA_ALLOWED_HOSTS"):
        yield problem(name, "The site has a name but no TLS, so passwords travel bare.", advice)
    else:
        yield warning(name, "The site is set up for this machine's own browser only.", advice)


def brokers(name: str) -> Iterator[Finding]:
    advice = "Until then, units that depend on it get no order."
    found = [problem(name, text, advice) for text in probe.problems()]
    yield from found or [ok(name, "Each takes the server's login and no stranger's.")]


def saved_list(name: str) -> Iterator[Finding]:
    advice = "`uvaha emergency` needs it. Run `uvaha serve` on this machine, which keeps it."
    try:
        units = len(saved.read_fleet().units)
    except ControlError as error:
        yield problem(name, str(error), advice)
        return
    age = timedelta(seconds=timezone.now().timestamp() - saved.fleet_path().stat().st_mtime)
    text = f"The saved list of {units:,} units was right {age // timedelta(minutes=1):,} min ago."
    yield warning(name, text, advice) if age > STALE_LIST else ok(name, text)


def unlogged(name: str) -> Iterator[Finding]:
    if uses := {path.name.rpartition("-")[0] for path in journal.paths()}:
        yield problem(
            name,
            f"{len(uses):,} uses of `uvaha emergency` are not in the log book.",
            "`uvaha serve` takes them in on this machine. If it is running, it cannot read "
            f"{saved.folder()}/use-*.json: mend their owner, or log them by hand and delete them.",
        )
    else:
        yield ok(name, "No emergency order waits to be logged.")


CHECKS: dict[str, Check] = {
    "home": permissions,
    "keys": keys,
    "disk": disk,
    "certificates": certificates,
    "site": site_address,
    "brokers": brokers,
    "fleet-list": saved_list,
    "emergency-orders": unlogged,
}

"""From UVAHA_DATABASE_URL to Django's settings for the database."""

from pathlib import Path
from typing import Any

import dj_database_url

from control import ControlError

LOCK_WAIT_S = 5
SQLITE = {
    # An accepted activation must survive a power cut, and readers must not wait.
    "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    # Writers then queue, where they would otherwise fail on meeting each other.
    "transaction_mode": "IMMEDIATE",
    "timeout": LOCK_WAIT_S,
}
# A machine that has vanished is given up in seconds. The URL may say otherwise.
POSTGRESQL = {
    "connect_timeout": 2,
    "tcp_user_timeout": 2000,
    "keepalives_idle": 1,
    "keepalives_interval": 1,
    "target_session_attrs": "read-write",
}
SESSION = {
    "lock_timeout": f"{LOCK_WAIT_S}s",
    # A process that hangs, or whose machine is gone, must not keep the write lock.
    "idle_in_transaction_session_timeout": "10s",
    # Compiling a query takes longer than any of ours.
    "jit": "off",
}


def database(url: str, home: Path) -> dict[str, Any]:
    try:
        named = dict(dj_database_url.parse(url)) if url else None
    except ValueError:
        raise ControlError("UVAHA_DATABASE_URL is not a database URL.") from None
    found: dict[str, Any] = named or {"ENGINE": "django.db.backends.sqlite3"}
    if found["ENGINE"].endswith("sqlite3"):
        return {"NAME": home / "uvaha.db"} | found | {"OPTIONS": dict(SQLITE)}
    if not found["ENGINE"].endswith("postgresql"):
        raise ControlError("UVAHA_DATABASE_URL must begin with postgresql:// or sqlite://.")
    options = POSTGRESQL | found.get("OPTIONS", {})
    ours = " ".join(f"-c {name}={value}" for name, value in SESSION.items())
    options["options"] = f"{ours} {options.get('options', '')}".strip()
    return found | {"ENGINE": "web.postgresql", "OPTIONS": options}

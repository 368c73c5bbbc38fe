"""Mosquitto's files: all of them for one that we run, or the logins alone for another's."""

import base64
import hashlib
import logging
import os
import shutil
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from control import ControlError
from web.brokers.access import Grant
from web.brokers.addresses import Address
from web.brokers.certificates import BROKER_PEM
from web.brokers.keeper import RETRY_S, WATCH_S, Keeper, write_if_changed
from web.brokers.program import Launch

log = logging.getLogger(__name__)

CONFIG, PASSWORDS, ACCESS = "mosquitto.conf", "uvaha.passwords", "uvaha.acl"
SETTINGS = f"""\
allow_anonymous false
password_file {PASSWORDS}
acl_file {ACCESS}
persistence false
persistent_client_expiration 1h
set_tcp_nodelay true
max_packet_size 8192
sys_interval 0
# A whole fleet answers at once, and what is beyond this is dropped.
max_queued_messages 200000
# These would show client ids, which are secrets.
connection_messages false
log_type error
log_type warning
log_dest stderr
# It stays whoever started it. Another user could not read these files, and would outlive us.
user root
"""


def find_mosquitto() -> str:
    # Debian puts it where only root looks.
    if found := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin"):
        return str(Path(found).absolute())
    raise ControlError("mosquitto is missing. Install version 2 (apt install mosquitto).")


@dataclass(frozen=True)
class Mosquitto:
    folder: Path
    listen: Address
    tls: bool
    where_it_logs = "Its messages are above."

    def login_files(self, grants: list[Grant]) -> dict[Path, str]:
        return login_files(self.folder, grants)

    @contextmanager
    def prepared(self) -> Iterator[Launch]:
        listener = f"listener {self.listen.port} {self.listen.host}\n"
        tls = f"certfile {BROKER_PEM}\nkeyfile {BROKER_PEM}\n" if self.tls else ""
        write_if_changed(self.folder / CONFIG, SETTINGS + listener + tls)
        yield Launch([find_mosquitto(), "-c", CONFIG])


def login_files(folder: Path, grants: list[Grant]) -> dict[Path, str]:
    """Units share patterns: reading a list for each takes time by the square of their number."""
    passwords, access, patterns = [], [], set[str]()
    for grant in grants:
        name = grant.login.username
        passwords.append(f"{name}:{_hashed(grant.login.password)}\n")
        rules = [
            *(f"write {t}\n" for t in grant.publish),
            *(f"read {t}\n" for t in grant.subscribe),
        ]
        if name.isdecimal():
            patterns.update(f"pattern {'/%u/'.join(rule.rsplit(f'/{name}/', 1))}" for rule in rules)
        else:
            access += [f"user {name}\n", *(f"topic {rule}" for rule in rules)]
    return {
        folder / ACCESS: "".join([*sorted(patterns), *access]),
        folder / PASSWORDS: "".join(passwords),
    }


def _hashed(password: str) -> str:
    # One round is enough for 256 random bits. A fixed salt keeps an unchanged file unchanged.
    salt = hashlib.sha256(f"salt {password}".encode()).digest()[:12]
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, 1)
    return f"$7$1${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def keep_files(folder: Path, pid_file: Path, stopping: Callable[[], bool]) -> None:
    """For a Mosquitto that something else runs."""
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ControlError(f"--files: {folder} is not a folder that this user can write in.")
    keeper, trouble = Keeper(partial(login_files, folder)), ""
    keeper.start()
    while not keeper.tried.wait(WATCH_S) and not stopping():
        pass
    keeper.changed.set()  # an earlier run may have ended between writing and telling
    while not stopping():
        if keeper.changed.is_set():
            keeper.changed.clear()
            try:
                _hand_over(folder)
                _reload(pid_file)
                trouble = ""
            except (OSError, ValueError) as error:
                keeper.changed.set()
                if trouble != (trouble := str(error)):
                    log.warning("Mosquitto cannot be told of its logins yet: %s", error)
        time.sleep(RETRY_S if trouble else WATCH_S)


def _hand_over(folder: Path) -> None:
    """They are for their owner's eyes alone, and Mosquitto reads them again as its own user."""
    if os.geteuid() == 0:
        owner = folder.stat()
        for name in (PASSWORDS, ACCESS):
            os.chown(folder / name, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _reload(pid_file: Path) -> None:
    text = pid_file.read_text("ascii").strip()
    # A file that is left over may name any process by now, and this signal ends most.
    name = Path("/proc", text, "comm")
    if not (text.isdecimal() and name.exists() and name.read_bytes() == b"mosquitto\n"):
        raise ValueError(f"{pid_file} does not name a running Mosquitto")
    os.kill(int(text), signal.SIGHUP)

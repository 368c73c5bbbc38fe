"""Where NATS notes each connection. If it cannot write there it takes none, until restarted."""

import hmac
import shutil
from contextlib import suppress
from pathlib import Path

from control.fleet.keys import load_keys

IN_MEMORY = Path("/dev/shm")
MAX_BYTES = 256 << 20
LOW_BYTES = 32 << 20


class Store:
    """A lone server's is in memory, where a full disk cannot harm it, and is new at each start.

    A cluster's is `lasting`: after a power cut, two nodes that had forgotten the third would not
    begin without it. So that is on the disk, and moves to memory only while the disk is short.
    """

    def __init__(self, folder: Path, *, lasting: bool) -> None:
        name = hmac.digest(load_keys().broker_secret, bytes(folder), "sha256")[:12].hex()
        self._disk, self._memory = folder / "store", IN_MEMORY / f"uvaha-{name}"
        self._lasting, self._can_move = lasting, False
        self.path = self._disk

    def open(self) -> None:
        self.close()
        self._can_move = self._claim_memory()
        if not self._can_move:
            self.path = self._disk
            return
        places = self._disk, self._memory / "store"
        roomy = self._lasting and self._free_bytes() > MAX_BYTES + LOW_BYTES
        self.path, other = places if roomy else places[::-1]
        if other.exists():
            shutil.rmtree(self.path, ignore_errors=True)  # left by a move that was cut short
            shutil.move(other, self.path)
        if roomy:
            self._memory.rmdir()

    def close(self) -> None:
        if not self._lasting:
            shutil.rmtree(self._disk, ignore_errors=True)
            shutil.rmtree(self._memory, ignore_errors=True)

    def trouble(self) -> str:
        """Why the server has to be started afresh, if it has."""
        if self.path != self._disk:
            # systemd clears an ordinary user's shared memory when they log out.
            return "" if self._memory.exists() else f"{self._memory} was removed"
        return (
            "the disk is nearly full" if self._can_move and self._free_bytes() < LOW_BYTES else ""
        )

    def _claim_memory(self) -> bool:
        """Any user can make a folder there, so one that exists may not be ours."""
        with suppress(OSError):
            self._memory.mkdir(mode=0o700, exist_ok=True)
            return self._memory.lstat().st_uid == self._disk.parent.stat().st_uid
        return False

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._disk.parent).free

"""One file over HTTP into the cache: whole and checked, or not at all."""

import gzip
import hashlib
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path

import httpx

from gis_data.errors import InputError

MB = 1_000_000
DAY_S = 86_400
PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
LONGEST_WAIT_S = 300
RATE_LIMITED_WAIT_S = 30  # the public Overpass server blocks those who come back sooner
REPORT_EVERY_BYTES = 10 * MB


class DownloadError(InputError):
    """A download failed, and asking again at once would not help."""


class PassingError(DownloadError):
    """A failure that may pass, such as a busy server or an answer cut short."""

    def __init__(self, cause: str, wait_s: float | None = None) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


@dataclass(frozen=True)
class Wanted:
    label: str  # for messages
    name: str  # of the cached file, which is packed if this ends in .gz
    url: str
    check: Callable[[Path], None]  # raises DownloadError unless the file is whole and right
    limit_bytes: int
    advice: str  # what the user can do if it fails
    form: dict[str, str] | None = None  # makes it a POST
    silence_s: float = 60
    fresh_days: float | None = None  # None: for ever


@dataclass(frozen=True)
class Downloader:
    cache: Path
    say: Callable[[str], None]
    waits_s: Sequence[float] = (2, 15, 30, 60)  # before each further attempt

    def fetch(self, wanted: Wanted) -> Path:
        # By address too, so that one server's files never pass for another's.
        key = hashlib.sha256(ascii((wanted.url, wanted.form)).encode()).hexdigest()[:16]
        path = self.cache / f"{key}-{wanted.name}"
        try:
            age_days = _age_days(path, wanted)
            if age_days is not None and (not wanted.fresh_days or age_days < wanted.fresh_days):
                self.say(f"{wanted.label}: from the cache")
                return path
            try:
                self._persist(wanted, path)
            except DownloadError as error:
                if age_days is None:
                    raise DownloadError(f"{wanted.label}: {error}. {wanted.advice}") from None
                self.say(f"{wanted.label}: {error}; using a copy that is {age_days:.0f} days old")
        except OSError as error:
            raise DownloadError(f"{self.cache}: cannot be used: {error.strerror}") from None
        return path

    def _persist(self, wanted: Wanted, path: Path) -> None:
        for usual_s in (*self.waits_s, None):
            try:
                return self._attempt(wanted, path)
            except PassingError as error:
                if usual_s is None:
                    raise DownloadError(f"{error} ({len(self.waits_s) + 1} attempts)") from None
                wait_s = usual_s if error.wait_s is None else error.wait_s
                if wait_s > LONGEST_WAIT_S:
                    raise DownloadError(f"{error}, and to wait {wait_s / 60:,.0f} min") from None
                self.say(f"{wanted.label}: {error}; trying again in {wait_s:.0f} s")
                time.sleep(wait_s)
        return None

    def _attempt(self, wanted: Wanted, path: Path) -> None:
        self.say(f"{wanted.label}: downloading")
        self.cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="partial-", dir=self.cache) as folder:
            partial = Path(folder) / wanted.name
            try:
                self._receive(wanted, partial)
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
                raise DownloadError(f"the address cannot be used ({error})") from None
            except httpx.HTTPError as error:
                host = error.request.url.host
                raise PassingError(f"no whole answer from {host} ({error})") from None
            wanted.check(partial)
            partial.replace(path)

    def _receive(self, wanted: Wanted, path: Path) -> None:
        method = "POST" if wanted.form else "GET"
        with (
            _client(wanted.silence_s) as client,
            client.stream(method, wanted.url, data=wanted.form) as response,
            gzip.open(path, "wb", 4) if path.suffix == ".gz" else path.open("wb") as file,
        ):
            _require_success(response)
            size = 0
            for chunk in response.iter_bytes():
                before, size = size, size + len(chunk)
                if size > wanted.limit_bytes:
                    raise DownloadError(f"larger than the limit of {wanted.limit_bytes / MB:g} MB")
                if size // REPORT_EVERY_BYTES > before // REPORT_EVERY_BYTES:
                    self.say(f"{wanted.label}: {size // MB} MB so far")
                file.write(chunk)


def _age_days(path: Path, wanted: Wanted) -> float | None:
    """None if the cache has no sound copy. A power cut can spoil one that was sound."""
    if not path.exists():
        return None
    try:
        wanted.check(path)
    except DownloadError:
        return None
    return (time.time() - path.stat().st_mtime) / DAY_S


def _client(silence_s: float) -> httpx.Client:
    try:
        return httpx.Client(
            headers={"User-Agent": f"Uvaha/{version('uvaha')} (siren network planner)"},
            timeout=httpx.Timeout(silence_s, connect=20),
            follow_redirects=True,
        )
    except (ImportError, OSError, ValueError) as error:
        raise DownloadError(f"the proxy or certificate settings cannot be used ({error})") from None


def _require_success(response: httpx.Response) -> None:
    status = response.status_code
    cause = f"{response.url.host} answered {status} {httpx.codes.get_reason_phrase(status)}"
    if status in PASSING_STATUSES:
        wait_s = _wait_s(response.headers.get("Retry-After", ""))
        if wait_s is None and status == httpx.codes.TOO_MANY_REQUESTS:
            wait_s = RATE_LIMITED_WAIT_S
        raise PassingError(cause, wait_s)
    if status != httpx.codes.OK:
        raise DownloadError(cause)


def _wait_s(retry_after: str) -> float | None:
    """The header holds either seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except (ValueError, OverflowError):
        return None

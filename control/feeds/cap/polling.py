"""Polling a CAP file, or an Atom or RSS index and the alerts behind its links."""

import asyncio
from contextlib import suppress

import httpx

from control import ControlError
from control.feeds.cap.documents import Link, read_document
from control.feeds.cap.intake import read_messages, take_messages
from control.feeds.cap.reading import Message
from control.feeds.fetching import Refused, Reply, request
from control.feeds.incidents import refuse
from control.feeds.models import Source
from control.http_client import client_for, is_url

AT_ONCE = 6
# Links that are not reached within these wait for the next poll.
ROUND_S, ROUND_BYTES = 12, 50_000_000
MAX_REDIRECTS = 3
REDIRECTS = 301, 302, 303, 307, 308


class CapPoller:
    """What it remembers only saves requests: a message that comes twice counts once."""

    def __init__(self) -> None:
        self._conditions: dict[str, str] = {}
        self._taken: set[Link] = set()
        self._failed: set[Link] = set()

    def poll(self, source: Source) -> bool:
        visit = _Visit(source)
        index, links = asyncio.run(visit.open(self._conditions))
        if index.status == 304:
            return True
        # Those that failed before go by themselves, so that they cannot hold up a new alert.
        for again in (False, True):
            due = [k for k in links if k not in self._taken and (k in self._failed) == again]
            asyncio.run(visit.follow(due))
            take_messages(source, visit.messages)
            visit.messages.clear()
        self._taken, self._failed = (self._taken | visit.read) & set(links), visit.failed
        self._conditions = index.conditions() if self._taken == set(links) else {}
        if visit.refusals:
            refuse(source, visit.refusals[0])
        return True


class _Visit:
    def __init__(self, source: Source) -> None:
        self.messages: list[Message] = []
        self.refusals: list[str] = []
        self.read: set[Link] = set()
        self.failed: set[Link] = set()
        self._source, self._home = source, httpx.URL(source.url)
        self._base, self._bytes = self._home, 0

    async def open(self, conditions: dict[str, str]) -> tuple[Reply, list[Link]]:
        async with client_for(self._source.url) as client:
            index, self._base = await self._get(client, self._home, conditions)
        unchanged = index.status == 304 and conditions
        return index, [] if unchanged else list(dict.fromkeys(self._read(index.whole())))

    async def follow(self, links: list[Link]) -> None:
        if queue := links[::-1]:
            with suppress(TimeoutError):
                async with client_for(self._source.url) as client, asyncio.timeout(ROUND_S):
                    await asyncio.gather(*(self._follow(client, queue) for _ in range(AT_ONCE)))

    def _read(self, body: bytes) -> list[Link]:
        self._bytes += len(body)
        document = read_document(body)
        messages, refusals = read_messages(document)
        self.messages += messages
        self.refusals += refusals
        return document.links

    async def _follow(self, client: httpx.AsyncClient, queue: list[Link]) -> None:
        while queue and self._bytes < ROUND_BYTES:
            self.failed.add(link := queue.pop())
            try:
                reply, _ = await self._get(client, self._allowed(self._base, link.url), {})
                self._read(reply.whole())
            except ControlError as error:
                self.refusals.append(f"Link {link.url[:120]!r}: {error}")
            else:
                self.failed.remove(link)
                self.read.add(link)

    async def _get(
        self, client: httpx.AsyncClient, url: httpx.URL, conditions: dict[str, str]
    ) -> tuple[Reply, httpx.URL]:
        for _ in range(MAX_REDIRECTS + 1):
            own = (url.scheme, url.netloc) == (self._home.scheme, self._home.netloc)
            token = self._source.token if own else ""
            login = {"authorization": f"Bearer {token}"} if token else {}
            reply = await request(client, str(url), conditions | login)
            if reply.status not in REDIRECTS:
                return reply, url
            url = self._allowed(url, reply.headers.get("location", ""))
        raise Refused("It redirects too often.")

    def _allowed(self, base: httpx.URL, link: str) -> httpx.URL:
        with suppress(httpx.InvalidURL, ValueError):
            url = base.join(link)
            if self._home.scheme == "https" and url.scheme == "http":
                url = url.copy_with(scheme="https")  # or anyone on the way could write the alert
            host = url.netloc.decode().lower()
            if is_url(str(url)) and host in (self._home.netloc.decode(), *self._source.hosts):
                return url
            raise Refused(f"{host[:100]!r} is not one of the source's hosts.")
        raise Refused("It is no address.")

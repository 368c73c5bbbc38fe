"""The server's end of LoRa: it shares the air among its gateways, and hears their units."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass

from control.links import Arrival, Heard
from control.links.lora.carriers import Carrier, Reception, Transmission
from control.links.lora.cell import Cell, Job
from control.links.lora.gateways import GatewaySettings, Post
from control.links.lora.ledger import Entries
from control.links.lora.semtech import Semtech
from control.links.lora.timing import timing_of
from control.protocol import FrameError, Order, Stop, TimeReply, read_unverified
from control.protocol.radio import sender_of

POLL_S = 0.005
# For how long a refusal, or a lack of airtime, is still reported.
TROUBLE_S = 120
LIFETIME_S = 8
# Copies of one uplink, from several gateways, come within this time.
COPIES_S = 2
# A lost unit becomes an alarm this long after its link has run out.
ALARM_DELAY_S = 2


@dataclass(frozen=True)
class GatewayState:
    up: bool
    spent_s: float
    short: bool  # of airtime
    refusal: str
    ledger: Entries


def open_carrier(settings: GatewaySettings, network: int) -> Carrier:
    # Loaded only when needed: protobuf and gRPC would slow every start of the worker.
    if settings.via == "chirpstack":
        from control.links.lora.chirpstack import ChirpStack

        return ChirpStack(settings, network)
    if settings.via == "things-stack":
        from control.links.lora.things_stack import ThingsStack

        return ThingsStack(settings, network)
    from control.links.lora.forwarder import Forwarder

    return Forwarder(settings)


class LoraLink:
    def __init__(
        self, network: int, udp: Carrier | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._network, self._clock = network, clock
        self._carriers: dict[Hashable, Carrier] = {"udp": udp or Semtech(None)}
        self._cells: dict[str, Cell] = {}
        self._cells_of: dict[int, list[Cell]] = {}  # by address; its own gateway first
        self._carrier_of: dict[str, Carrier] = {}
        self._refusals: dict[str, tuple[str, float]] = {}
        self._copies: dict[bytes, float] = {}

    def serves(self, address: int) -> bool:
        return address in self._cells_of

    @property
    def idle(self) -> bool:
        return not self._cells

    def serve(self, posts: Sequence[Post], ledgers: dict[str, tuple[Entries, float]]) -> None:
        """`ledgers` are those stored for gateways, each with its age in seconds."""
        served: dict[Hashable, dict[str, GatewaySettings]] = defaultdict(dict)
        cells, self._cells_of = {}, {}
        for post in posts:
            if (cell := self._cells.get(post.eui)) is None:
                cell = Cell(self._network, post, self._calls)
                entries, age_s = ledgers.get(post.eui, ({}, 0))
                cell.ledger.load(entries, self._clock() - age_s)
            cell.post, cells[post.eui] = post, cell
            served[_carrier_key(post.settings)][post.eui] = post.settings
            for address in post.addresses:
                own = self._cells_of.setdefault(address, [])
                own.insert(len(own) if address in post.spare else 0, cell)
        self._cells = cells
        for cell in cells.values():
            cell.neighbours = [other for other in cells.values() if cell.post.overlaps(other.post)]
            cell.timing = timing_of(cell.post, [other.post for other in cell.neighbours])
        for key in self._carriers.keys() - served.keys() - {"udp"}:
            self._carriers.pop(key).close()
        for key in served.keys() - self._carriers.keys():
            self._carriers[key] = open_carrier(next(iter(served[key].values())), self._network)
        for key, carrier in self._carriers.items():
            carrier.gateways = served[key]
        self._carrier_of = {eui: c for c in self._carriers.values() for eui in c.gateways}

    def reaches(self, address: int) -> bool:
        now = self._clock()
        return any(self._is_up(cell, now) for cell in self._cells_of.get(address, ()))

    def send(self, frame: bytes, addresses: Collection[int]) -> None:
        now, wanted = self._clock(), frozenset(filter(self.serves, addresses))
        if not wanted:
            return
        try:
            downlink = read_unverified(self._network, frame)
        except FrameError:
            return
        if isinstance(downlink, Order | Stop):
            # Through both of a unit's gateways: one that seems well may have lost its antenna.
            wanted = frozenset(filter(self.serves, downlink.addresses))
            cells = {cell for address in wanted for cell in self._cells_of[address]}
        else:
            cells = {self._caller(address, now) for address in wanted}
        for cell in cells:
            if self._is_up(cell, now):
                cell.offer(frame, downlink, wanted & cell.post.addresses, now)

    def receive(self, timeout_s: float) -> list[Arrival]:
        until = self._clock() + timeout_s
        while not (arrivals := self._step()) and self._clock() < until:
            time.sleep(POLL_S)
        return arrivals

    def states(self) -> dict[str, GatewayState]:
        now, states = self._clock(), {}
        for eui, cell in self._cells.items():
            reason, at = self._refusals.get(eui, ("", -math.inf))
            states[eui] = GatewayState(
                up=self._is_up(cell, now),
                spent_s=cell.ledger.spent_s(cell.post.settings.down_allowance()[0], now),
                short=now - cell.short_at < TROUBLE_S,
                refusal=reason if now - at < TROUBLE_S else "",
                ledger=cell.ledger.dump(now),
            )
        return states

    def close(self) -> None:
        for carrier in self._carriers.values():
            carrier.close()

    def _is_up(self, cell: Cell, now: float) -> bool:
        return self._carrier_of[cell.post.eui].is_up(cell.post.eui, now)

    def _calls(self, cell: Cell, address: int, now: float) -> bool:
        return address in self._cells_of and self._caller(address, now) is cell

    def _caller(self, address: int, now: float) -> Cell:
        """The gateway that hears the unit; if none does, each in turn."""
        cells = self._cells_of[address]
        if len(cells) == 1:
            return cells[0]
        up = [cell for cell in cells if self._is_up(cell, now)] or cells
        period_s = max(cell.timing.period_s for cell in cells)
        for cell in up:
            if now - cell.heard_at.get(address, -math.inf) < 1.5 * period_s:
                return cell
        return up[int(now / period_s) % len(up)]

    def _step(self) -> list[Arrival]:
        now, arrivals = self._clock(), list[Arrival]()
        for carrier in self._carriers.values():
            for event in carrier.poll(now):
                if not isinstance(event, Reception):
                    self._refusals[event.eui] = event.reason[:100], now
                elif heard := self._hear(event, now):
                    arrivals.append(heard)
        self._share_air(now)
        return arrivals

    def _hear(self, reception: Reception, now: float) -> Heard | None:
        try:
            address = sender_of(self._network, reception.payload)
        except FrameError:
            return None
        if not (cells := self._cells_of.get(address)):
            return None
        for cell in cells:
            if cell.post.eui == reception.eui or len(cells) == 1:
                cell.hear(address, now)
        while self._copies and next(iter(self._copies.values())) < now - COPIES_S:
            del self._copies[next(iter(self._copies))]
        if reception.payload in self._copies:
            return None
        self._copies[reception.payload] = now
        limit_s = max(cell.timing.supervision_s for cell in cells) - ALARM_DELAY_S
        figures = (_plausible(figure) for figure in (reception.rssi_dbm, reception.snr_db))
        return Heard(address, reception.payload, "lora", limit_s, *figures)

    def _share_air(self, now: float) -> None:
        """The most urgent goes first, and holds the air against its neighbours while it waits."""
        waiting: list[tuple[tuple[float, ...], Cell, Job]] = []
        for cell in self._cells.values():
            if not self._is_up(cell, now):
                cell.under_way.clear()
            elif cell.under_way and cell.job:
                waiting.append(((-1,), cell, cell.job))
            elif job := cell.choose(now):
                waiting.append((job.rank, cell, job))
        held: set[Cell] = set()
        for _, cell, job in sorted(waiting, key=lambda each: each[0]):
            blocked = cell in held or now < cell.free_at
            blocked = blocked or any(now < other.on_air_until for other in cell.neighbours)
            if not (job.interrupts or cell.under_way):
                blocked = blocked or any(now < c.listening_until for c in (cell, *cell.neighbours))
            held.update(cell.neighbours)
            if not blocked:
                self._transmit(cell, job, now)

    def _transmit(self, cell: Cell, job: Job, now: float) -> None:
        if first := not cell.under_way:
            cell.begin(job, now)
        downlink = job.errand.downlink if job.errand else None
        address = downlink.address if isinstance(downlink, TimeReply) else None
        eui, lifetime_s = cell.post.eui, LIFETIME_S + cell.post.settings.gap_s
        transmission = Transmission(eui, cell.take_part(now), address, first, lifetime_s)
        self._carrier_of[eui].transmit(transmission, now)


def _carrier_key(settings: GatewaySettings) -> Hashable:
    if settings.via == "udp":
        return "udp"
    keys = "via", "broker", "username", "password", "prefix", "application", "api", "api_key"
    return tuple(getattr(settings, key) for key in keys)


def _plausible(figure_db: float | None) -> float | None:
    return round(figure_db, 1) if figure_db is not None and abs(figure_db) <= 200 else None

"""An activation as signed frames on a link."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import closing

from control.dispatch.models import Activation, to_ms
from control.fleet.enrolment import server_link
from control.fleet.keys import load_keys
from control.links import Link
from control.protocol import BLOCK_SIZE, Mode, Order, Signer, Stop

DIRECT_CONNECT_S, DIRECT_FLUSH_S = 3, 0.5


def send_order(link: Link, signer: Signer, activation: Activation, to: Iterable[int]) -> None:
    assert activation.number
    for block in _blocks(to):
        order = Order(
            number=activation.number,
            ends_at_ms=to_ms(activation.ends_at),
            signal=activation.signal_code,
            priority=activation.priority,
            mode=Mode[activation.mode.upper()],
            addresses=block,
            message=activation.message_id,
        )
        link.send(signer.sign(order), block)


def send_stop(link: Link, signer: Signer, activation: Activation, to: Iterable[int]) -> None:
    assert activation.number
    for block in _blocks(to):
        link.send(signer.sign(Stop(activation.number, to_ms(activation.ends_at), block)), block)


def send_stop_directly(activation: Activation, addresses: Collection[int] | None = None) -> bool:
    """Send a stop without the worker, which would never learn of one that cannot be stored."""
    keys = load_keys()
    if addresses is None:
        addresses = list(activation.deliveries.values_list("unit__address", flat=True))
    with closing(server_link(keys)) as link:
        give_up_at = time.monotonic() + DIRECT_CONNECT_S
        while not link.ready and time.monotonic() < give_up_at:
            link.receive(DIRECT_CONNECT_S)
        for signer in keys.signers:
            send_stop(link, signer, activation, addresses)
        flushed_at = time.monotonic() + DIRECT_FLUSH_S
        while link.ready and time.monotonic() < flushed_at:
            link.receive(DIRECT_FLUSH_S)
        return link.ready


def _blocks(addresses: Iterable[int]) -> list[frozenset[int]]:
    blocks = defaultdict(list)
    for address in addresses:
        blocks[address // BLOCK_SIZE].append(address)
    return [frozenset(block) for block in blocks.values()]

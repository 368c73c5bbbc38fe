"""An activation as signed frames."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing

from control.dispatch.models import Activation, to_ms
from control.fleet.enrolment import server_link
from control.fleet.keys import load_keys
from control.protocol import BLOCK_SIZE, Mode, Order, Signer, Stop

DIRECT_CONNECT_S, DIRECT_FLUSH_S = 3, 0.5


def frames(
    signer: Signer, activation: Activation, to: Iterable[int], also: Iterable[int], *, stop: bool
) -> Iterator[tuple[bytes, frozenset[int]]]:
    """Its order or its stop for each block of `to`, with those addresses.

    A frame names the rest of `also` in its block too, since on the air it replaces the last.
    """
    assert activation.number
    number, ends_at_ms, others = activation.number, to_ms(activation.ends_at), _blocks(also)
    what = activation.signal_code, activation.priority, Mode[activation.mode.upper()]
    for block, addresses in _blocks(to).items():
        named = addresses | others.get(block, frozenset())
        if stop:
            yield signer.sign(Stop(number, ends_at_ms, named)), addresses
        else:
            order = Order(number, ends_at_ms, *what, named, activation.message_id)
            yield signer.sign(order), addresses


def send_stop_directly(activation: Activation, addresses: Collection[int]) -> bool:
    """Send a stop that cannot be stored, and have the worker take it to the other links."""
    keys = load_keys()
    with closing(server_link(keys)) as link:
        give_up_at = time.monotonic() + DIRECT_CONNECT_S
        while not link.ready and time.monotonic() < give_up_at:
            link.receive(DIRECT_CONNECT_S)
        for signer in keys.signers:
            for frame, block in frames(signer, activation, addresses, (), stop=True):
                link.send(frame, block)
                link.tell_worker(frame)
        flushed_at = time.monotonic() + DIRECT_FLUSH_S
        while link.ready and time.monotonic() < flushed_at:
            link.receive(DIRECT_FLUSH_S)
        return link.ready


def _blocks(addresses: Iterable[int]) -> dict[int, frozenset[int]]:
    blocks = defaultdict(list)
    for address in addresses:
        blocks[address // BLOCK_SIZE].append(address)
    return {block: frozenset(own) for block, own in blocks.items()}

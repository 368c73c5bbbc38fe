"""Coverage-guided fuzzing of the frame parsers and of the unit behind them: `make fuzz`.

Random bytes never get past a signature, so each input is also tried signed and tagged, as a
faulty server or a unit with stolen keys would send it.
"""

import hmac
import sys
from contextlib import suppress

import atheris
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

with atheris.instrument_imports(include=["control"]):
    from control.protocol import FrameError, read_piece
    from control.protocol.radio import Joiner, read_call, sender_of
    from control.unit import memory
    from tests.support.bench import ADDRESS, NOON_MS, SIGNER, Bench

PRIVATE = Ed25519PrivateKey.from_private_bytes(SIGNER.private_key)
NETWORK_AND_KEY = SIGNER.network.to_bytes(4) + SIGNER.key_id.to_bytes(2)
# An order's first fields, which chance alone would seldom make valid.
LIKELY = (NOON_MS << 16).to_bytes(8) + (NOON_MS + 60_000).to_bytes(6) + b"\0\1" + b"\xff" * 16


def try_input(data):
    unit = Bench()
    unit.give_time()
    unit.receive(data)
    assert unit.horn is None, "an unsigned frame sounded"
    kind, fields = data[:1], data[1:]
    for body in (kind + NETWORK_AND_KEY + fields, kind + NETWORK_AND_KEY + LIKELY + fields):
        unit.receive(body + PRIVATE.sign(body))
        with suppress(FrameError):
            read_piece(SIGNER.network, body)
    body = kind + NETWORK_AND_KEY + ADDRESS.to_bytes(3) + fields
    for frame in (data, body + hmac.digest(unit.key.secret, body, "sha256")[:8]):
        with suppress(FrameError):
            unit.key.open(frame)
    with suppress(FrameError):
        call = read_call(SIGNER.network, kind + NETWORK_AND_KEY[:4] + fields)
        assert call.length_s >= 0
    with suppress(FrameError):
        sender_of(SIGNER.network, body)
    Joiner().take(data)
    memory.load(unit.disk, unit.trust, ADDRESS)


atheris.Setup(sys.argv, try_input)
atheris.Fuzz()

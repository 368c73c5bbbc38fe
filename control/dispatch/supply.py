"""Brings units up to date with the signing key, the signals and the messages.

All of it can wait, so it goes out a little at a time, and not while orders are fresh.
"""

import hashlib
from collections.abc import Iterable
from itertools import islice

from control.dispatch.links import AllLinks
from control.dispatch.peers import Peer, Peers
from control.fleet.keys import Keys
from control.library import store
from control.protocol import PIECE_BYTES, Fetch, KeyChange, Listing, Piece, pack_piece, short_id

NOTICES_PER_STEP = 100
PIECES_PER_STEP = 30


class Supply:
    def __init__(self, link: AllLinks, peers: Peers) -> None:
        self._link, self._peers = link, peers
        self._revision = ""
        self._list = self._digest = b""
        self._names: dict[int, str] = {}
        self._files: dict[int, bytes] = {}
        # Dictionaries keep order, so that every unit has its turn.
        self._to_check: dict[int, None] = {}
        self._fetches: dict[int, Fetch] = {}

    def refresh(self) -> None:
        if (current := store.revision()) == self._revision:
            return
        contents = store.contents()
        self._list = contents.dump()
        self._digest = hashlib.sha256(self._list).digest()
        self._names = {short_id(bytes.fromhex(name)): name for name in contents.messages}
        self._files, self._revision = {short_id(self._digest): self._list}, current
        self.check(self._peers)

    def check(self, addresses: Iterable[int]) -> None:
        self._to_check.update(dict.fromkeys(addresses))

    def ask(self, address: int, fetch: Fetch) -> None:
        self._fetches[address] = fetch

    def send(self, keys: Keys, now_ms: int) -> None:
        old_keys: dict[int, list[int]] = {signer.key_id: [] for signer in keys.signers[1:]}
        stale = []
        for address in list(islice(self._to_check, NOTICES_PER_STEP)):
            del self._to_check[address]
            if (peer := self._peers.get(address)) and peer.key_id in old_keys:
                old_keys[peer.key_id].append(address)
            elif peer and self._is_stale(peer):
                stale.append(address)
        for signer in keys.signers[1:]:
            if to := old_keys[signer.key_id]:
                self._link.send(signer.sign(KeyChange(keys.signer.public_key)), to)
        if stale:
            listing = Listing(now_ms, self._digest, len(self._list))
            self._link.send(keys.signer.sign(listing), stale, "mqtt")
        for address in list(islice(self._fetches, PIECES_PER_STEP)):
            fetch = self._fetches.pop(address)
            if data := self._file(fetch.file)[fetch.offset : fetch.offset + PIECE_BYTES]:
                piece = Piece(fetch.file, fetch.offset, data)
                self._link.send(pack_piece(keys.network, piece), [address], "mqtt")
            elif peer := self._peers.get(address):
                peer.listing = 0  # it is after something from an older list
                self.check([address])

    def _is_stale(self, peer: Peer) -> bool:
        return bool(self._digest) and peer.listing not in (None, short_id(self._digest))

    def _file(self, file: int) -> bytes:
        if file in self._names and file not in self._files:
            self._files[file] = store.read_file(self._names[file])
        return self._files.get(file, b"")

"""Pieces of a list or a message. They are not signed: the whole is checked by its hash."""

from dataclasses import dataclass

from control.protocol.wire import FrameError, Kind, Reader, pack, pack_header

PIECE_BYTES = 3072


@dataclass(frozen=True, slots=True)
class Piece:
    file: int  # its short id
    offset: int
    data: bytes


def pack_piece(network: int, piece: Piece) -> bytes:
    header = pack_header(Kind.PIECE, network, key_id=0)
    return header + pack((piece.file, 4), (piece.offset, 4)) + piece.data


def read_piece(network: int, frame: bytes) -> Piece:
    reader = Reader(frame)
    if reader.header(network)[0] != Kind.PIECE:
        raise FrameError("not a piece")
    piece = Piece(reader.number(4), reader.number(4), reader.rest)
    if not 0 < len(piece.data) <= PIECE_BYTES:
        raise FrameError("a piece of impossible size")
    return piece

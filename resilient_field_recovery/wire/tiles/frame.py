"""What `team_map` neighbours say: what they hold, what they want, and pieces of it."""

import hashlib
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..fields import FrameError, Reader, pack_name
from ..frame import Body, Checker, Kind, Serial
from ..packet import register
from .entry import LONGEST, entry_of
from .snapshot import MAX_BYTES

TAG = 8  # bytes that name a set of tiles, an update, or all that a robot holds
NO_TAG = bytes(TAG)
MAX_ENTRIES = 255  # in each list of a frame
MAX_UPDATE = MAX_BYTES + 2**14  # with its manifest, and two bytes and a form for each tile
MAX_PIECE = 2**16 - 1

_START = struct.Struct(f"<{TAG}sBBBB")
_OFFER = struct.Struct("<QQ")
_WANT = struct.Struct(f"<QQ{TAG}s{TAG}sI")
_PIECE = struct.Struct(f"<{TAG}s{TAG}sIIH")
EMPTY = _START.size  # bytes in a body with nothing in its lists
# Offers of finished runs and records ride in a piece with this base, which an earlier release
# passes over. Its last byte is the version.
_RUNS = b"RUNS\0\0\0\1"
FOR_RUNS = 3 + _PIECE.size  # bytes that such a piece takes besides its offers


def tag_of(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=TAG).digest()


def summary_of(held: Mapping[str, Serial]) -> bytes:
    """Stands for the list of snapshots that a robot holds, however long that is. It is one tag for
    the newest maps, and a second for all else, if there is any."""
    maps, runs = _parted([Offer(*entry) for entry in sorted(held.items())])
    return tag_of(b"".join(maps)) + (tag_of(b"".join(runs)) if runs else b"")


def _parted(offers: Sequence["Offer"]) -> tuple[list[bytes], list[bytes]]:
    maps = [offer.pack() for offer in offers if not entry_of(offer.origin).run]
    return maps, [offer.pack() for offer in offers if entry_of(offer.origin).run]


class Offer(NamedTuple):
    """The sender now holds this snapshot."""

    origin: str
    serial: Serial

    def pack(self) -> bytes:
        return pack_name(self.origin) + _OFFER.pack(*self.serial)

    @classmethod
    def read(cls, reader: Reader) -> "Offer":
        return cls(reader.name(LONGEST), Serial(*reader.unpack(_OFFER)))


class Want(NamedTuple):
    """Asks `to` for its newest snapshot of a map, of which the sender holds `serial` and `base`."""

    to: str
    origin: str
    serial: Serial
    base: bytes  # NO_TAG asks for every tile
    update: bytes = NO_TAG  # the one to go on with, from `offset`
    offset: int = 0

    def pack(self) -> bytes:
        rest = _WANT.pack(*self.serial, self.base, self.update, self.offset)
        return pack_name(self.to) + pack_name(self.origin) + rest

    @classmethod
    def read(cls, reader: Reader) -> "Want":
        to, origin = reader.name(), reader.name(LONGEST)
        boot, sequence, *rest = reader.unpack(_WANT)
        return cls(to, origin, Serial(boot, sequence), *rest)


class Piece(NamedTuple):
    """Part of an update of `size` bytes, for any neighbour that holds `base`."""

    origin: str
    base: bytes
    update: bytes
    size: int
    offset: int
    data: bytes

    def pack(self) -> bytes:
        fields = _PIECE.pack(self.base, self.update, self.size, self.offset, len(self.data))
        return pack_name(self.origin) + fields + self.data

    @classmethod
    def read(cls, reader: Reader) -> "Piece":
        origin = reader.name(LONGEST)
        base, update, size, offset, length = reader.unpack(_PIECE)
        if not offset < offset + length <= size <= MAX_UPDATE:
            raise FrameError("a piece outside its update, or an update over the limit")
        return cls(origin, base, update, size, offset, bytes(reader.take(length)))


class TileFrame(NamedTuple):
    """`summary` covers all offers so far; it is NO_TAG while some are still to come."""

    summary: bytes = NO_TAG
    offers: tuple[Offer, ...] = ()
    asks: tuple[str, ...] = ()  # neighbours that are to offer all that they hold again
    wants: tuple[Want, ...] = ()
    pieces: tuple[Piece, ...] = ()

    def pack(self) -> Body:
        summary, offers, asks, wants, pieces = self
        maps, runs = _parted(offers)
        if runs or summary[TAG:]:
            data = bytes([len(runs)]) + b"".join(runs)
            pieces += (Piece("_", _RUNS, summary[TAG:] or NO_TAG, len(data), 0, data),)
        parts = [_START.pack(summary[:TAG], len(maps), len(asks), len(wants), len(pieces))]
        parts += [*maps, *map(pack_name, asks)]
        parts += [*map(Want.pack, wants), *map(Piece.pack, pieces)]
        return Kind.TILES, parts

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "TileFrame":
        summary, offers, asks, wants, pieces = reader.unpack(_START)
        frame = cls(
            summary,
            tuple(Offer.read(reader) for _ in range(offers)),
            tuple(reader.name() for _ in range(asks)),
            tuple(Want.read(reader) for _ in range(wants)),
            tuple(Piece.read(reader) for _ in range(pieces)),
        )
        if not (frame.pieces and (last := frame.pieces[-1]).base == _RUNS):
            return frame
        inner = Reader(last.data)
        runs = tuple(Offer.read(inner) for _ in range(inner.take(1)[0]))
        summary += last.update * (last.update != NO_TAG)
        return cls(summary, frame.offers + runs, frame.asks, frame.wants, frame.pieces[:-1])


register(Kind.TILES, TileFrame)

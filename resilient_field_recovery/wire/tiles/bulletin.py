"""Where robots are, that they are still there, and how old their readings are.

A *bulletin* rides in a `tiles` frame as a piece that nobody has asked for, which a release that
does not know it passes over.
"""

import hashlib
import struct
from typing import NamedTuple

from ...errors import InputError
from ...grid.pose import Pose, require_nearby
from ..fields import FrameError, Reader, pack_name
from ..frame import Checker, Kind, Serial, Signer
from .frame import NO_TAG, TAG, Piece

BEATS = 120  # that one signature is good for
MAX_ITEMS = 32  # in each list
VERSION = 1
_MARK = b"BULLETIN"  # in the place of a base
_POSITION = struct.Struct(f"<QQII{TAG}s")
_POSE = struct.Struct("<fff")
_START = struct.Struct("<BBBB")
_ITEM = struct.Struct("<B?H")
_BEAT = struct.Struct(f"<B{TAG}s")


class Beat(NamedTuple):
    """The link of a hash chain that its origin gave out so many seconds after its position.

    Only the origin can know it, and it takes a tenth of the bytes of a signed frame.
    """

    origin: str
    number: int
    link: bytes

    def earlier(self, number: int) -> "Beat":
        link, salt = self.link, self.origin.encode()[:64]
        for step in range(self.number, number, -1):
            link = hashlib.blake2b(bytes([step]) + link, digest_size=TAG, key=salt).digest()
        return Beat(self.origin, number, link)

    def pack(self) -> bytes:
        return pack_name(self.origin) + _BEAT.pack(self.number, self.link)


class Position(NamedTuple):
    """A robot's signed word on where it is in its own map, if it knows."""

    origin: str
    serial: Serial
    pose: Pose | None
    frame: Serial  # its first snapshot whose walls lie as they now do
    notes: tuple[int, int]  # the sequence of its last note of recent ages, and of whole ones
    first: bytes  # the link of beat 0
    sealed: bytes = b""

    def signed(self, signer: Signer) -> "Position":
        body = _POSITION.pack(*self.frame, *self.notes, self.first)
        body += _POSE.pack(*self.pose) if self.pose else b""
        return self._replace(sealed=signer.seal(Kind.POSITION, self.serial.sequence, body))

    @classmethod
    def read(cls, sealed: bytes, checker: Checker) -> "Position":
        origin, serial, body = checker.unseal_as(sealed, Kind.POSITION, "a position")
        reader = Reader(body)
        boot, sequence, recent, whole, first = reader.unpack(_POSITION)
        pose = Pose(*reader.unpack(_POSE)) if len(body) > _POSITION.size else None
        reader.end()
        try:
            pose = pose and require_nearby(pose)
        except InputError:
            raise FrameError("a position that is not finite, or too far away") from None
        return cls(origin, serial, pose, Serial(boot, sequence), (recent, whole), first, sealed)


class Item(NamedTuple):
    """A position or a note of ages as its origin signed it, and what relays say of its way."""

    sealed: bytes
    hops: int = 0
    late: bool = False  # whether it is too old to show that its origin is there

    def pack(self) -> bytes:
        return _ITEM.pack(self.hops, self.late, len(self.sealed)) + self.sealed


class Bulletin(NamedTuple):
    items: tuple[Item, ...] = ()
    beats: tuple[Beat, ...] = ()
    asks: tuple[str, ...] = ()  # origins whose items are to be sent again

    def piece(self) -> Piece:
        items, beats, asks = self
        parts = [*map(Item.pack, items), *map(Beat.pack, beats), *map(pack_name, asks)]
        data = _START.pack(VERSION, len(items), len(beats), len(asks)) + b"".join(parts)
        return Piece("_", _MARK, NO_TAG, len(data), 0, data)

    @classmethod
    def within(cls, piece: Piece) -> "Bulletin | None":
        """None for a piece of a map, and for a later version."""
        if piece.base != _MARK or piece.data[0] != VERSION:
            return None
        reader = Reader(piece.data)
        _, *counts = reader.unpack(_START)
        if max(counts) > MAX_ITEMS:
            raise FrameError("a list over its limit")
        items = []
        for _ in range(counts[0]):
            hops, late, size = reader.unpack(_ITEM)
            items.append(Item(bytes(reader.take(size)), hops, late))
        beats = tuple(Beat(reader.name(), *reader.unpack(_BEAT)) for _ in range(counts[1]))
        asks = tuple(reader.name() for _ in range(counts[2]))
        reader.end()
        return cls(tuple(items), beats, asks)

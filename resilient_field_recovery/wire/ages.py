"""A robot's signed word on how old its readings are."""

import struct
from typing import NamedTuple

import numpy as np

from ..grid.ages import IN_VIEW, Ages, pooled
from ..grid.cells import Array, Grid
from .fields import FrameError, Reader, pack_blob, pack_box, pack_count, pack_plane
from .frame import Body, Checker, Kind, Serial, Signer

MAX_NOTES = 4  # in a frame
MAX_BLOCKS, MAX_PLANE = 2**14, 800  # and bytes; a note with more is sent in larger blocks
NO_SNAPSHOT = Serial(0, 0)

_MAX_BYTES = MAX_PLANE + 256
_START = struct.Struct("<QQ?d")
_BLOCKS = 1e-3, 1e6  # metres
# The seconds that each code stands for. Steps begin at 2 s and end at a fifth of the age.
_AGES = np.append([np.nan, -IN_VIEW], 10 * (1.2 ** np.arange(254) - 1))


class AgeNote(NamedTuple):
    """Ages at the moment of signing. Each is rounded up, so none seems newer than it is."""

    origin: str
    serial: Serial
    basis: Serial  # the snapshot that they are of, if maps are sent as snapshots
    whole: bool  # or else only those that have changed of late
    block: float
    codes: Grid
    sealed: bytes

    @classmethod
    def sign(
        cls,
        ages: Ages,
        now: float,
        signer: Signer,
        sequence: int,
        basis: Serial = NO_SNAPSHOT,
        *,
        whole: bool = True,
    ) -> "AgeNote":
        codes, block = Grid(ages.times.box, _codes_of(now - ages.times.cells)), ages.block
        while codes.box.size > MAX_BLOCKS or len(plane := pack_plane(codes.cells)) > MAX_PLANE:
            codes, block = pooled(codes, 2, np.maximum), 2 * block
        start = _START.pack(*basis, whole, block)
        sealed = signer.seal(Kind.AGE_NOTE, sequence, start, pack_box(codes.box), plane)
        return cls(signer.name, Serial(signer.boot, sequence), basis, whole, block, codes, sealed)

    @classmethod
    def read(cls, sealed: bytes, checker: Checker) -> "AgeNote":
        if len(sealed) > _MAX_BYTES:
            raise FrameError("a note of ages over its limit")
        origin, serial, body = checker.unseal_as(sealed, Kind.AGE_NOTE, "a note of ages")
        reader = Reader(body, MAX_BLOCKS)
        boot, sequence, whole, block = reader.unpack(_START)
        if not _BLOCKS[0] <= block <= _BLOCKS[1]:
            raise FrameError("ages of blocks that have no sensible size")
        reader.reserve(box := reader.box())
        if not box.size and any(box.shape):
            raise FrameError("ages of an empty strip")
        codes = Grid(box, reader.plane(box))
        reader.end()
        return cls(origin, serial, Serial(boot, sequence), whole, block, codes, sealed)

    def ages(self, signed: float) -> Ages:
        """On a clock by which it was signed at this time."""
        return Ages(Grid(self.codes.box, signed - _AGES[self.codes.cells]), self.block)


def _codes_of(seconds: Array) -> Array:
    codes = 1 + np.searchsorted(_AGES[1:-1], np.nan_to_num(seconds, neginf=-np.inf) - 1e-6)
    return np.asarray(codes * ~np.isnan(seconds), np.uint8)


class AgeNotes(NamedTuple):
    """What `live` and `relay` robots pass on beside their maps."""

    notes: tuple[bytes, ...]  # sealed; most are copies, and so none is checked as it is read

    def pack(self) -> Body:
        return Kind.AGE_NOTES, [pack_count(len(self.notes)), *map(pack_blob, self.notes)]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "AgeNotes":
        return cls(tuple(bytes(reader.blob()) for _ in range(reader.count(MAX_NOTES))))

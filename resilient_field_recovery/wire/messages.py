"""The bodies of frames: what each estimator says, and a robot's beacon."""

import struct
from typing import NamedTuple

import numpy as np

from ..grid.cells import NOTHING, Array, Box, Grid
from .fields import FrameError, Reader, pack_box, pack_plane
from .frame import Body, Checker, Kind, Parts

_POINT = struct.Struct("<ii")


def pack_levels(grid: Grid) -> bytes:
    return pack_box(grid.box) + pack_plane(grid.cells)


def read_levels(reader: Reader) -> Grid:
    box = reader.box()
    reader.reserve(box)
    cells = reader.levels(box)
    return Grid(box, cells) if box.size else NOTHING


class Tick(NamedTuple):
    """Nothing to say this round; sent so that neighbours in lock step can go on."""

    def pack(self) -> Body:
        return Kind.TICK, []

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Tick":
        return cls()


class State(NamedTuple):
    """The paper's x_n(t): a window of float32 values."""

    box: Box
    cells: Array

    def pack(self) -> Body:
        cells = np.ascontiguousarray(self.cells, "<f4")
        return Kind.STATE, [pack_box(self.box), cells.data.cast("B")]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "State":
        box = reader.box()
        reader.reserve(box)
        return cls(box, reader.floats(box))


class Belief(NamedTuple):
    """`live`'s state, the strength of each of its cells, and the sender's own readings."""

    state: Grid
    strength: Array
    readings: Grid

    def pack(self) -> Body:
        body: Parts = [
            pack_levels(self.state),
            pack_plane(self.strength),
            pack_levels(self.readings),
        ]
        return Kind.BELIEF, body

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Belief":
        state = read_levels(reader)
        strength = reader.plane(state.box)
        if ((strength > 0) & (state.cells < 0)).any():
            raise FrameError("strength given to an unknown cell")
        return cls(state, strength, read_levels(reader))


class Beacon(NamedTuple):
    """The cell that the sender is in."""

    row: int
    col: int

    def pack(self) -> Body:
        return Kind.BEACON, [_POINT.pack(*self)]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Beacon":
        return cls(*reader.unpack(_POINT))

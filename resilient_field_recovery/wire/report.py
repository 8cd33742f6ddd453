"""What a robot tells the monitor. No robot reads another's report."""

import struct
from typing import NamedTuple

from ..grid.cells import Grid
from .fields import Reader, pack_count, pack_name
from .frame import Body, Checker, Kind
from .messages import State, pack_levels, read_levels

MAX_NAMES = 1024
_HEAD = struct.Struct("<Q?")


class Report(NamedTuple):
    """A robot's estimate (values), its readings (levels), its links and whom it distrusts."""

    estimate: Grid
    readings: Grid
    neighbours: tuple[str, ...]
    distrusted: tuple[str, ...]
    bytes_sent: int
    graded: bool  # whether the estimate lies between levels, and so travels as floats

    def pack(self) -> Body:
        parts = [_HEAD.pack(self.bytes_sent, self.graded)]
        for names in (self.neighbours[:MAX_NAMES], self.distrusted[:MAX_NAMES]):
            parts += [pack_count(len(names)), *map(pack_name, names)]
        estimate = (
            State(*self.estimate).pack()[1]
            if self.graded
            else [pack_levels(self.estimate.levels())]
        )
        return Kind.REPORT, [*parts, *estimate, pack_levels(self.readings)]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Report":
        bytes_sent, graded = reader.unpack(_HEAD)
        neighbours, distrusted = (
            tuple(reader.name() for _ in range(reader.count(MAX_NAMES))) for _ in range(2)
        )
        estimate = Grid(*State.read(reader, checker)) if graded else read_levels(reader).values()
        return cls(estimate, read_levels(reader), neighbours, distrusted, bytes_sent, graded)

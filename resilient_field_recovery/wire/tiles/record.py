"""What a robot says of one of its runs: where it lies in the building, and the places named in it.

A robot's finished runs that fit each other form a *group*, which has the frame and the number of
the first of them.
"""

import struct
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...grid.pose import Pose, require_nearby
from ...grid.warp import ControlGrid, Warp
from ...merging.atlas import RunKey
from ..fields import FrameError, Reader, pack_blob, pack_count, pack_name

VERSION = 1
MAX_PLACES = 100  # names that one robot may give or forget
MAX_LABEL = 60  # bytes of UTF-8, in the name of a place or a floor
_SIDE, _STEEPEST, _FARTHEST = 41, 1.0, 5.0  # of a warp: points, and offsets over their spacing
_START = struct.Struct("<BIIII??")
_POSE = struct.Struct("<ddd")
_GRID = struct.Struct("<dBB")
_NAMING = struct.Struct("<Q?")


class Naming(NamedTuple):
    """Gives a name to a pose in the run's frame, or with no pose, takes it away."""

    name: str
    stamp: int  # of several on one name, the highest counts
    pose: Pose | None


class RunRecord(NamedTuple):
    since: int  # the robot's runs from this number up to this run have been pruned away
    group: int
    frame: RunKey  # the building's frame, named after the run whose frame it first was
    pose: Pose = Pose()  # of the group in that frame; a guess, until the run is `laid`
    warp: Warp = Warp(Pose())  # from the run's frame to the group's
    laid: bool = False  # whether it is finished, and has been bent into the building's frame
    at_start: bool = False  # whether the group's frame is the one that the robot's start pose gives
    ended: int = 0  # in Unix seconds, once it is laid. A run's number is the time that it began
    namings: tuple[Naming, ...] = ()

    def pack(self) -> bytes:
        numbers = self.since, self.group, self.frame.run, self.ended
        parts = [_START.pack(VERSION, *numbers, self.laid, self.at_start)]
        parts += [pack_name(self.frame.robot), _POSE.pack(*self.pose), _pack_warp(self.warp)]
        parts += [pack_count(len(self.namings))]
        for name, stamp, pose in self.namings:
            parts += [pack_blob(name.encode()), _NAMING.pack(stamp, bool(pose))]
            parts += [_POSE.pack(*pose)] if pose else []
        return b"".join(parts)

    @classmethod
    def read(cls, reader: Reader) -> "RunRecord":
        version, since, group, founded, ended, laid, at_start = reader.unpack(_START)
        if version != VERSION:
            raise FrameError(f"record version {version} is unknown; this release reads {VERSION}")
        frame, pose, warp = RunKey(reader.name(), founded), _pose(reader), _warp(reader)
        namings = []
        for _ in range(reader.count(MAX_PLACES)):
            name, (stamp, given) = label_in(bytes(reader.blob())), reader.unpack(_NAMING)
            if not name:
                raise FrameError("a place with no name")
            namings.append(Naming(name, stamp, _pose(reader) if given else None))
        return cls(since, group, frame, pose, warp, laid, at_start, ended, tuple(namings))


def is_label(text: str) -> bool:
    """Whether a place or a floor may have this name."""
    return text.isprintable() and len(text.encode()) <= MAX_LABEL and text == text.strip()


def label_in(data: bytes) -> str:
    if not is_label(text := data[: MAX_LABEL + 1].decode(errors="surrogateescape")):
        raise FrameError("a name that is too long, or is not printable text")
    return text


def _pose(reader: Reader) -> Pose:
    try:
        return require_nearby(Pose(*reader.unpack(_POSE)))
    except InputError:
        raise FrameError("a pose that is not finite, or too far away") from None


def _pack_warp(warp: Warp) -> bytes:
    """Offsets are in millimetres."""
    if warp.grid is None or warp.offsets is None:
        return _POSE.pack(*warp.pose) + _GRID.pack(0, 0, 0)
    origin, *sizes = warp.grid
    offsets = np.rint(1000 * warp.offsets.view(float)).clip(-30_000, 30_000).astype("<i2")
    return _POSE.pack(*warp.pose) + _GRID.pack(*sizes) + _POSE.pack(*origin) + bytes(offsets.data)


def _warp(reader: Reader) -> Warp:
    pose, (spacing, height, width) = _pose(reader), reader.unpack(_GRID)
    if not height:
        return Warp(pose)
    if not (1 <= spacing <= 100 and 2 <= min(height, width) <= max(height, width) <= _SIDE):
        raise FrameError("a bend whose grid is out of bounds")
    grid = ControlGrid(_pose(reader), spacing, height, width)
    offsets = (np.frombuffer(reader.take(4 * height * width), "<i2") / 1000).view(complex)
    steps = (np.abs(np.diff(offsets.reshape(height, width), axis=axis)).max() for axis in (0, 1))
    if max(steps) > _STEEPEST * spacing or np.abs(offsets).max() > _FARTHEST * spacing:
        raise FrameError("a bend that would tear its map")
    return Warp(pose, grid, offsets)

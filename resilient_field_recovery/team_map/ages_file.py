"""A map's ages as the store has them. docs/formats.md has the layout."""

import struct
import time

import numpy as np

from ..grid.ages import Ages
from ..grid.cells import Box, Grid
from ..voting.tolerance import SAME_MOMENT
from ..wire.fields import FrameError, Reader, pack_box, pack_plane

VERSION = 1
_MAGIC = b"RFRAGES\0"
_START = struct.Struct(f"<{len(_MAGIC)}sIdd")
_MOST = 2**23  # blocks; the widest map, at any heading, has under 5,000,000
MAX_AGES_BYTES = 5 * _MOST


def packed_ages(ages: Ages, now: float) -> bytes:
    box, times = ages.until(now).times
    seconds = np.ascontiguousarray(np.round(now - times), "<f4").view(np.uint8)
    return (
        _START.pack(_MAGIC, VERSION, time.time(), ages.block) + pack_box(box) + pack_plane(seconds)
    )


def ages_in(data: bytes) -> Ages:
    """On a clock that is now at 0. Even if the date has been set back, all are older than that."""
    reader = Reader(data, _MOST)
    magic, version, date, block = reader.unpack(_START)
    if magic != _MAGIC:
        raise FrameError("it is damaged, or not a map's ages")
    if version != VERSION:
        raise FrameError(f"format version {version} is unknown; this release reads {VERSION}")
    reader.reserve(box := reader.box())
    seconds = reader.plane(Box(0, 0, box.height, 4 * box.width)).view("<f4")
    if not (box.size and 0.01 < block < 1e6 and abs(date) < 1e12) or (seconds < 0).any():
        raise FrameError("it is damaged")
    return Ages(Grid(box, -max(time.time() - date, 2 * SAME_MOMENT) - seconds.astype(float)), block)

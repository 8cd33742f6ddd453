"""The fields that frames are made of. Every read checks its size before it allocates."""

import re
import struct
import zlib
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg.blas import sasum

from .. import limits
from ..errors import InputError, brief
from ..grid.cells import Array, Box
from . import work

_BOX = struct.Struct("<iiHH")
_COUNT = struct.Struct("<I")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*")
_NAME_LENGTH = 100
# Deflate can pad without end, in blocks that are slow to read and hold nothing. No code of its is
# longer than 15 bits, so every stretch of an honest plane gives more cells than this.
_STRETCH, _FEWEST_CELLS = 2048, 512
_WIDE = 512  # cells in a row, from which adding rows beats `cumsum`: by five times at 1,024


class FrameError(ValueError):
    """A frame that is refused. The message says why, and holds no text that the peer chose."""


def robot_name(text: str) -> str:
    """A robot's name is its ROS namespace without the first slash."""
    name = text.strip("/")
    if len(name) > _NAME_LENGTH or not _NAME.fullmatch(name):
        raise InputError(
            f"{brief(text)} is not a robot's name; use its namespace: letters, digits and "
            "underscores, as in robot_1"
        )
    return name


def pack_count(count: int) -> bytes:
    return _COUNT.pack(count)


def pack_blob(data: bytes) -> bytes:
    return pack_count(len(data)) + data


def pack_name(name: str) -> bytes:
    return bytes([len(name)]) + name.encode("ascii")


def pack_box(box: Box) -> bytes:
    return _BOX.pack(*box)


def pack_plane(cells: Array) -> bytes:
    """One byte a cell: each row less the row before it, deflated."""
    plane = cells.view(np.uint8)
    steps = plane.copy()
    steps[1:] -= plane[:-1]
    deflater = zlib.compressobj(6, wbits=-15, strategy=zlib.Z_RLE)
    return pack_blob(deflater.compress(steps.tobytes()) + deflater.flush())


def padded(deflated: int, cells: int) -> bool:
    """Whether a plane is longer than deflate would make even of noise."""
    return deflated > cells + cells // 8 + 64


def _inflate(packed: memoryview, size: int) -> bytes:
    if padded(len(packed), size):
        raise FrameError("padded compressed cells")
    inflater, parts, left = zlib.decompressobj(wbits=-15), [], size
    for at in range(0, len(packed), _STRETCH):
        try:
            parts.append(inflater.decompress(packed[at : at + _STRETCH], left + 1))
        except zlib.error:
            raise FrameError("damaged compressed cells") from None
        left -= len(parts[-1])
        if left < 0:
            break
        if len(parts[-1]) < _FEWEST_CELLS and at + _STRETCH < len(packed):
            raise FrameError("padded compressed cells")
    if left or not inflater.eof or inflater.unused_data:
        raise FrameError("cells that do not match their window")
    return b"".join(parts)


class Reader:
    """Reads fields in order from a peer's bytes, unpacking at most `cells` cells in all."""

    def __init__(self, data: bytes | memoryview, cells: int = 0) -> None:
        self._data = memoryview(data)
        self._at = 0
        self._cells = cells
        self.work = 0.0  # the price of what has been read

    def take(self, size: int) -> memoryview:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise FrameError("cut short")
        return self._data[start : self._at]

    def rest(self) -> memoryview:
        return self.take(len(self._data) - self._at)

    def end(self) -> None:
        if self._at != len(self._data):
            raise FrameError("bytes after the end")

    def unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self.take(layout.size))

    def count(self, most: int) -> int:
        (count,) = self.unpack(_COUNT)
        if count > most:
            raise FrameError("a list or field over its limit")
        return int(count)

    def blob(self) -> memoryview:
        return self.take(self.count(len(self._data)))

    def ids(self, size: int, most: int) -> frozenset[bytes]:
        """A list of at most `most` fields of `size` bytes."""
        data = bytes(self.take(size * self.count(most)))
        self.work += work.ID * len(data) / size
        return frozenset(data[at : at + size] for at in range(0, len(data), size))

    def name(self, longest: int = _NAME_LENGTH) -> str:
        self.work += work.NAME
        name = str(self.take(self.take(1)[0]), "latin-1")
        if len(name) > longest or not _NAME.fullmatch(name):
            raise FrameError("a malformed name")
        return name

    def box(self) -> Box:
        box = Box(*self.unpack(_BOX))
        if max(abs(box.row), abs(box.col)) > limits.CELL_INDEX:
            raise FrameError("a window too far from the origin")
        return box

    def afford(self, box: Box) -> bool:
        """Count a box's cells against the limit, if they fit, before they are read."""
        if box.size > self._cells:
            return False
        self._cells -= box.size
        return True

    def reserve(self, box: Box) -> None:
        """The same, for cells that the frame is of no use without."""
        if not self.afford(box):
            raise FrameError("more cells than the limit")

    def plane(self, box: Box) -> Array:
        """The inverse of `pack_plane`, for a box that has been reserved."""
        packed = self.blob()
        self.work += work.plane(box.size, len(packed))
        steps = np.frombuffer(_inflate(packed, box.size), np.uint8).reshape(box.shape)
        if box.width < _WIDE:
            return steps.cumsum(axis=0, dtype=np.uint8)
        cells = steps.copy()
        for before, row in pairwise(cells):
            row += before
        return cells

    def levels(self, box: Box) -> Array:
        cells = self.plane(box).view(np.int8)
        if cells.size and (cells.min() < -1 or cells.max() > 100):
            raise FrameError("levels outside -1..100")
        return cells

    def floats(self, box: Box) -> Array:
        """Uncompressed float32 values, for a box that has been reserved."""
        cells = np.frombuffer(self.take(4 * box.size), "<f4").reshape(box.shape)
        # A NaN fails the comparison. The bound keeps sums far from float32's overflow.
        if cells.size and not sasum(cells.ravel()) <= 1e6 * cells.size:
            raise FrameError("values that are NaN, infinite or absurd")
        return cells

"""CARMEN laser logs, plain or gzipped."""

import gzip
import io
import math
import zlib
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from ..files import encoding_of, read_bytes
from ..grid.pose import Pose
from ..grid.scans.mapper import Scan


def read_log(path: Path, reach: float) -> list[tuple[Pose, Scan]]:
    """The FLASER lines in file order. Readings beyond `reach` metres are left out."""
    data = read_bytes(path, limits.LOG_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = _unzipped(path, data)
    lines = io.TextIOWrapper(io.BytesIO(data), encoding_of(data), errors="replace")
    scans = []
    for number, line in enumerate(lines, 1):
        words = line.split(maxsplit=limits.BEAMS + 16)
        if words and words[0].upper() == "FLASER":
            try:
                scans.append(_scan(words, reach))
            except (ValueError, IndexError):
                raise InputError(
                    f"{path}, line {number}: expected 'FLASER n', n ranges (2 to "
                    f"{limits.BEAMS:,}), then x y theta"
                ) from None
    if not scans:
        raise InputError(f"{path}: no FLASER line; is it a CARMEN log?")
    return scans


def _unzipped(path: Path, data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            size = 0
            while chunk := file.read(2**20):  # measured first, so that a bomb costs no memory
                size += len(chunk)
                limits.require(size, limits.LOG_BYTES, f"{path}: bytes once unzipped")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short") from None


def _scan(words: list[str], reach: float) -> tuple[Pose, Scan]:
    beams = int(words[1])
    if not 2 <= beams <= limits.BEAMS:
        raise ValueError
    ranges = np.array(words[2 : 2 + beams], float)
    pose = Pose(*(float(words[2 + beams + index]) for index in range(3)))
    if not all(map(math.isfinite, pose)):
        raise ValueError
    step = math.pi / (beams - beams % 2)
    # "No return" is a large range whose value differs by log. Glass and dark walls give it too,
    # so it is not taken as free space.
    ranges[~(ranges < reach)] = np.nan
    return pose, Scan(np.arange(beams) * step - math.pi / 2, ranges, 0.0)

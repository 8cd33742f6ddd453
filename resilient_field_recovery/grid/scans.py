"""From laser scans to an occupancy patch."""

import math
from typing import NamedTuple

import numpy as np

from .cells import UNKNOWN, Array, Box, Grid
from .pose import Pose

# A wall's face often lies on a cell's edge, where range noise would put half of its hits in the
# free cell before it. So a hit is counted this far, in cells, behind the measured range.
_DEPTH = 0.35
# Each scan moves a cell's evidence by one step. The cap is what lets a change show: a wall
# that was seen for hours is gone after six scans that pass through it.
_HIT, _PASS, _CAP = 2, -1, 6
_SAMPLES = 2**18  # points along beams handled at once


class Scan(NamedTuple):
    """Ranges in metres at angles from the sensor's heading. +inf is a miss; NaN says nothing."""

    angles: Array
    ranges: Array
    reach: float  # how far a miss shows space to be free


class ScanMapper:
    """Accumulates scans in a box that may move, and forgets what it has not seen for a while."""

    def __init__(self, resolution: float, memory: float = math.inf) -> None:
        self._resolution = resolution
        self._memory = memory
        self._evidence = Grid.blank(Box(0, 0, 0, 0), np.int8)
        self._seen = Grid.blank(Box(0, 0, 0, 0), np.float64)  # when; NaN if never

    def add(self, scan: Scan, sensor: Pose, box: Box, now: float = 0.0) -> None:
        """Take in a scan made from `sensor`, and from here on keep only the cells in `box`."""
        self._evidence, self._seen = self._evidence.on(box), self._seen.on(box)
        longest = math.hypot(*box.shape)
        valid = scan.ranges > 0
        angles, ranges = scan.angles[valid] + sensor.yaw, scan.ranges[valid] / self._resolution
        struck = np.isfinite(ranges)
        clear = np.where(struck, ranges, scan.reach / self._resolution).clip(0, longest)
        start = sensor.y / self._resolution - box.row, sensor.x / self._resolution - box.col

        hits = _count(box, start, angles[struck], np.minimum(ranges[struck], longest) + _DEPTH)
        passes = np.zeros_like(hits)
        steps = np.arange(0.0, clear.max(initial=0))
        chunk = max(1, _SAMPLES // max(1, steps.size))
        for first in range(0, angles.size, chunk):
            beams = slice(first, first + chunk)
            along = np.where(steps < clear[beams, None] - _DEPTH, steps, np.nan)
            passes += _count(box, start, angles[beams, None], along)

        touched = np.flatnonzero((hits + passes) > 0)
        evidence, seen = self._evidence.cells.reshape(-1), self._seen.cells.reshape(-1)
        before = np.where(now - seen[touched] <= self._memory, evidence[touched], 0)
        step = np.where(2 * hits[touched] >= passes[touched], _HIT, _PASS)
        evidence[touched] = np.clip(before + step, -_CAP, _CAP)
        seen[touched] = now

    def patch(self, now: float = 0.0) -> Grid:
        """The levels -1, 0 and 100 of the cells in the box."""
        fresh = now - self._seen.cells <= self._memory
        levels = (self._evidence.cells > 0) * np.int8(100)
        return Grid(self._seen.box, np.where(fresh, levels, np.int8(UNKNOWN)))


def _count(box: Box, start: tuple[float, float], angles: Array, distances: Array) -> Array:
    """How many of the points at these angles and distances fall in each cell of the box."""
    rows, cols = start[0] + np.sin(angles) * distances, start[1] + np.cos(angles) * distances
    inside = (rows >= 0) & (rows < box.height) & (cols >= 0) & (cols < box.width)
    cells = rows[inside].astype(np.intp) * box.width + cols[inside].astype(np.intp)
    return np.bincount(cells, minlength=box.size)

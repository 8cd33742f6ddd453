"""A laser scan, and its beams once they are placed on the lattice."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..cells import Array, Box
from ..pose import Pose

_SAMPLES = 2**14  # points along beams handled at once; more cost a third of the time in page faults
_WIDEST_GAP = math.radians(5)  # a beam further than this to one side says nothing of a cell


class Scan(NamedTuple):
    """Ranges in metres at angles from the sensor's heading. +inf is a miss; NaN says nothing."""

    angles: Array
    ranges: Array
    reach: float  # how far a miss shows space to be free

    def returns(self) -> Array:
        """Which beams met something."""
        return np.asarray(np.isfinite(self.ranges) & (self.ranges > 0))

    def rays(self, path: Sequence[Pose], beams: Array) -> tuple[Array, Array, Array]:
        """The x and y from which each of these beams was sent, and its heading.

        `path` holds the sensor's poses at even steps from the first beam to the last, or just one.
        """
        when = beams * (len(path) - 1) / max(1, len(self.ranges) - 1)
        xs, ys, yaws = zip(*path, strict=True)
        unwrapped = accumulate(yaws, lambda last, yaw: last + math.remainder(yaw - last, math.tau))
        x, y, yaw = (np.interp(when, range(len(path)), v) for v in (xs, ys, list(unwrapped)))
        return x, y, yaw + self.angles[beams]


class Beams:
    """The beams that say something, each from where the sensor was at its own time.

    Positions and lengths are in cells, from the corner of `box`.
    """

    def __init__(self, scan: Scan, path: Sequence[Pose], box: Box, resolution: float) -> None:
        self._box = box
        useful = np.flatnonzero(scan.ranges > 0 if scan.reach > 0 else scan.returns())
        xs, ys, self._headings = scan.rays(path, useful)
        self._cols, self._rows = xs / resolution - box.col, ys / resolution - box.row
        self._sin, self._cos = np.sin(self._headings), np.cos(self._headings)
        self._struck = np.isfinite(scan.ranges[useful])
        ranges = np.where(self._struck, scan.ranges[useful], scan.reach)
        self._lengths = np.minimum(ranges / resolution, math.hypot(*box.shape))

    def ends(self, depth: float, inward: float) -> Array:
        """The flat indices of the cells that lie `depth` behind the returns.

        Where a beam meets a surface at a slant, or clips a corner, behind is also to one side: that
        of its shorter neighbour. The point then moves that way by up to `inward`.
        """
        before, own, after = self._lengths[:-2], self._lengths[1:-1], self._lengths[2:]
        turn = self._headings[2:] - self._headings[:-2]
        close = np.abs(turn) < 2 * _WIDEST_GAP
        ahead, left = self._lengths + depth, np.zeros_like(self._lengths)
        left[1:-1] = inward * close * np.sin(np.arctan2(before - after, np.abs(turn) * own))
        left[1:-1] *= np.sign(turn)
        # A return that is less than a cell before the line through its neighbours is mostly noise.
        short = 2 * before * after * np.cos(turn / 2) / (before + after) - own
        ahead[1:-1] += np.where(close & (short > 0) & (short < 1), short * 2 / 3, 0)
        rows = self._rows + self._sin * ahead + self._cos * left
        cols = self._cols + self._cos * ahead - self._sin * left
        return self._cells(rows[self._struck], cols[self._struck])

    def crossings(self, margin: float) -> Iterator[Array]:
        """The flat indices of the cells along the beams, up to `margin` before their ends."""
        counts = np.ceil(self._lengths - margin).clip(0).astype(np.intp)
        rays = np.array([self._rows, self._cols, self._sin, self._cos], np.float32)
        chunk = max(1, counts.size * _SAMPLES // max(1, int(counts.sum())))
        for first in range(0, counts.size, chunk):
            some = counts[first : first + chunk]
            steps = (np.arange(some.sum()) - np.repeat(some.cumsum() - some, some)).astype("f4")
            rows, cols, sin, cos = np.repeat(rays[:, first : first + chunk], some, axis=1)
            yield self._cells(rows + sin * steps, cols + cos * steps)

    def _cells(self, rows: Array, cols: Array) -> Array:
        height, width = self._box.shape
        inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
        return np.asarray(rows[inside].astype(np.intp) * width + cols[inside].astype(np.intp))

    @cached_property
    def _fan(self) -> tuple[Array, Array]:
        """The headings in order, over three turns so that no window wraps, and whose they are."""
        headings = (self._headings + math.pi) % math.tau - math.pi
        order = np.argsort(headings)
        turns = np.array([[-math.tau], [0.0], [math.tau]])
        return (headings[order] + turns).ravel(), np.tile(order, 3)

    def _polar(self, cells: Array) -> tuple[Array, Array]:
        """Each cell's bearing and distance, from where the sensor was as it faced that way."""
        headings, beams = self._fan
        rows, cols = (index + 0.5 for index in np.divmod(cells, self._box.width))
        roughly = np.arctan2(rows - self._rows.mean(), cols - self._cols.mean())
        nearest = beams[np.searchsorted(headings, roughly)]
        rows, cols = rows - self._rows[nearest], cols - self._cols[nearest]
        return np.arctan2(rows, cols), np.hypot(rows, cols)

    def clipped(self, cells: Array, margin: float) -> Array:
        """Those of the cells that a beam goes through, if only by a corner or within `margin`."""
        if not self._lengths.size:
            return cells[:0]
        (headings, beams), (bearings, distances) = self._fan, self._polar(cells)
        either = np.searchsorted(headings, bearings) - np.array([[0], [1]])
        off, beam = np.abs(headings[either] - bearings), beams[either]
        width = (np.abs(self._sin) + np.abs(self._cos))[beam] / 2 + margin
        through = (off * distances < width) & (self._lengths[beam] > distances + 1)
        return np.asarray(cells[(through & (off < _WIDEST_GAP)).any(axis=0)])

    def beyond(self, cells: Array, aside: Array | float) -> tuple[Array, Array]:
        """How far beyond each cell the shortest and the longest of the beams around it end.

        Those are the beams that pass within `aside` of its centre, and the next on either side.
        Both lengths are NaN where there is none.
        """
        if not (cells.size and self._lengths.size):
            return np.full(cells.size, np.nan), np.full(cells.size, np.nan)
        (headings, beams), (bearings, distances) = self._fan, self._polar(cells)
        half = np.arctan2(aside, distances)
        first = np.searchsorted(headings, bearings - half)
        stop = np.searchsorted(headings, bearings + half)
        first -= bearings - half - headings[first - 1] < _WIDEST_GAP
        stop += headings[stop % headings.size] - bearings - half < _WIDEST_GAP

        order = np.argsort(first)  # since reduceat also works through the gaps between windows
        windows = np.column_stack([first, stop])[order].ravel().clip(0, headings.size)
        lengths = np.append(self._lengths[beams], np.nan)
        extremes = np.empty((2, cells.size))
        extremes[:, order] = [f.reduceat(lengths, windows)[::2] for f in (np.minimum, np.maximum)]
        shortest, longest = np.where(first < stop, extremes - distances, np.nan)
        return shortest, longest

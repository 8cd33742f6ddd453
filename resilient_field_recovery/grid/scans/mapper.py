"""From laser scans to an occupancy patch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cells import UNKNOWN, Array, Box, Grid
from ..pose import Pose
from .beams import Beams, Scan

__all__ = ["Agreement", "Scan", "ScanMapper"]

# A wall's face often lies on a cell's edge, where range noise would put half of its hits in the
# free cell before it. So a hit is counted this far, in cells, behind the measured range, and up to
# this far sideways into a slanted surface. At 0.35 sideways, hits come out behind a 4 cm wall.
_DEPTH, _INWARD = 0.35, 0.2
# A cell's evidence rises for each beam that ends in it, and falls for each scan that passes it.
# The cap is what lets a change show: a wall that was seen for hours is gone after six scans.
_HIT, _PASS, _CAP = 2, -1, 6
_GRAZED = -2  # the evidence of a cell that stays unknown, since beams have only grazed it

# A pass counts against a wall if the beams within _CLOSE of it all end from _BEFORE it to _BEHIND
# it, as on a surface that they meet at 27 degrees or more. All are in cells.
_CLOSE, _BEFORE, _BEHIND = 1.0, 2.0, 3.5
# It also counts if the beams within _ASIDE of it, or within _NOISE metres, all end _WELL_BEYOND it.
# With 1 cell aside, a thin wall drawn with 3 cm of noise loses up to 13% when seen edge-on.
_ASIDE, _WELL_BEYOND, _NOISE = 1.75, 1.5, 0.09

_SLACK, _MOST_SLACK = 0.15, 15  # metres, and cells, from a wall within which a return agrees


class Agreement(NamedTuple):
    """How a scan compares with a map, in cells for each cell that the scan has returns in."""

    confirmed: float  # returns on known walls
    contradicted: float  # returns in known free space, and known walls that the scan sees through


class ScanMapper:
    """Accumulates scans in a box that may move, and forgets what it has not seen for a while."""

    def __init__(self, resolution: float, memory: float = math.inf) -> None:
        self._resolution = resolution
        self._memory = memory
        self.clear()

    def clear(self) -> None:
        """Forget every cell."""
        self._evidence = Grid.blank(Box(0, 0, 0, 0), np.int8)
        self._seen = Grid.blank(Box(0, 0, 0, 0), np.float64)  # when; NaN if never

    def add(
        self, scan: Scan, sensor: Pose, box: Box, now: float = 0.0, later: Sequence[Pose] = ()
    ) -> None:
        """Take in a scan made from `sensor`, and from here on keep only the cells in `box`.

        If the sensor moved meanwhile, `later` has its poses at even steps up to the last beam.
        """
        self._evidence, self._seen = self._evidence.on(box), self._seen.on(box)
        evidence, seen = self._evidence.cells.reshape(-1), self._seen.cells.reshape(-1)
        beams = Beams(scan, (sensor, *later), box, self._resolution)

        # A cell is hit if a third of the beams that reach it end in it, and else it is passed.
        cells, ended, crossed = _tally(beams, evidence)
        hit = (ended > 0) & (2 * ended >= crossed)
        when, held = seen[cells], evidence[cells]
        known = when >= now - self._memory
        before = held * (known | (np.isnan(when) & (held == _GRAZED)))
        after = np.maximum(before + np.int8(_PASS), np.int8(-_CAP))
        after[hit] = np.minimum(before[hit] + _HIT * ended[hit], _CAP)

        # A beam may cross a cell beside the wall that is in it, which does not show it to be free.
        doubtful = np.flatnonzero(~hit & (~known | (held > 0)))
        grazed = doubtful[~self._plainly_free(beams, cells[doubtful], held[doubtful] > 0)]
        shown = known | ~hit | (after > 0)
        shown[grazed] = False
        after[grazed] = np.where(known[grazed] | (held[grazed] > 0), held[grazed], _GRAZED)
        evidence[cells], seen[cells[shown]] = after, now

    def patch(self, now: float = 0.0) -> Grid:
        """The levels -1, 0 and 100 of the cells in the box."""
        fresh = self._seen.cells >= now - self._memory
        levels = (self._evidence.cells > 0) * np.int8(100)
        return Grid(self._seen.box, np.where(fresh, levels, np.int8(UNKNOWN)))

    def fit(self, scan: Scan, path: Sequence[Pose], now: float = 0.0) -> Agreement:
        """Compare the patch with a scan made along `path`, and change nothing."""
        box, levels = self.patch(now)
        beams = Beams(scan, path, box, self._resolution)
        slack = min(_SLACK / self._resolution, _MOST_SLACK)
        returns = np.unique(beams.ends(_DEPTH, _INWARD))
        if not returns.size:
            return Agreement(0.0, 0.0)
        cells = max(1, round(slack))
        around = sliding_window_view(np.pad(levels, cells), (2 * cells + 1,) * 2)
        nearby = around[np.divmod(returns, box.width)].max(axis=(1, 2))
        stray = (nearby == 0) & (levels.take(returns) == 0)
        gone = beams.beyond(np.flatnonzero(levels > 0), _CLOSE)[0] > max(slack, _WELL_BEYOND)
        return Agreement(
            float((nearby > 0).mean()), float((stray.sum() + gone.sum()) / returns.size)
        )

    def _plainly_free(self, beams: Beams, cells: Array, wall: Array) -> Array:
        """Whether the beams around each passed cell rule out that they went by a wall in it."""
        shortest, longest = beams.beyond(cells, _CLOSE * wall)
        steep = ((shortest > -_BEFORE) & (longest < _BEHIND)) | np.isnan(shortest)
        clear = shortest > _WELL_BEYOND
        aside = max(_ASIDE, _NOISE / self._resolution)
        clear[clear & wall] = beams.beyond(cells[clear & wall], aside)[0] > _WELL_BEYOND
        return np.asarray(steep | clear)


def _tally(beams: Beams, evidence: Array) -> tuple[Array, Array, Array]:
    """The cells that beams reach, how many end in each, and where any does, how many go through."""
    ends = beams.ends(_DEPTH, _INWARD)
    struck, reached = np.zeros((2, evidence.size), bool)
    struck[ends] = reached[ends] = True
    through = [ends[:0]]
    for along in beams.crossings(_DEPTH):
        reached[along] = True
        through.append(along[struck[along]])
    # The steps along a beam can miss a cell that the same beam once ended in.
    reached[beams.clipped(np.flatnonzero((evidence > 0) & ~reached), _INWARD)] = True
    cells = np.flatnonzero(reached)
    ended, crossed = (
        np.bincount(np.searchsorted(cells, some), minlength=cells.size)
        for some in (ends, np.concatenate(through))
    )
    return cells, ended, crossed

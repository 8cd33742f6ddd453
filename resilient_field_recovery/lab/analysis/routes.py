"""Scoring a map by what a planner would do with it. docs/figures.md has the method."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...grid.cells import WALL, Array, Grid

_LENGTH, _CLEARANCE = 2.0, 0.3  # metres
_FAN = np.linspace(-0.15, 0.15, 7)  # metres aside: a wall must stop all these parallel routes


class Score(NamedTuple):
    """Shares from 0 to 1."""

    walls_opened: float
    routes_lost: float


class Routes:
    """Straight routes between points that are clear of the walls of a reference map."""

    def __init__(self, reference: Grid, resolution: float, draws: int = 60_000) -> None:
        self._box = reference.box.dilated(round((_LENGTH + _CLEARANCE) / resolution) + 2)
        levels = reference.on(self._box).cells
        wall = levels >= WALL
        roomy = (levels >= 0) & (ndimage.distance_transform_edt(~wall) * resolution >= _CLEARANCE)
        rng = np.random.default_rng(0)
        rows, cols = np.divmod(rng.choice(np.flatnonzero(roomy), draws), self._box.width)
        starts = cols + rng.random(draws) + 1j * (rows + rng.random(draws))
        headings = np.exp(2j * np.pi * rng.random(draws)) / resolution
        kept = roomy.take(self._cells(starts + headings * _LENGTH))
        starts, headings = starts[kept, None], headings[kept, None]
        along = np.linspace(0, _LENGTH, round(2 * _LENGTH / resolution) + 1)
        paths = self._cells(starts + headings * along)
        self._clear = paths[roomy.take(paths).all(axis=1)]

        # A wall is crossed squarely if it stops a robot's whole width at about one distance.
        hit = wall.take(paths).any(axis=1)
        starts, headings, paths = starts[hit], headings[hit], paths[hit]
        met = np.array([wall.take(self._cells(starts + headings * (along + 1j * s))) for s in _FAN])
        first = along[met.argmax(axis=2)]
        square = met.any(axis=2).all(axis=0) & (np.ptp(first, axis=0) <= np.ptp(_FAN))
        self._crossing = paths[square]

    def _cells(self, points: Array) -> Array:
        return np.asarray(points.imag.astype(np.int32) * self._box.width + points.real.astype(int))

    def score(self, levels: Grid) -> Score:
        """Of a map on the reference's lattice."""
        cells = levels.on(self._box).cells
        crossing, clear = cells.take(self._crossing), cells.take(self._clear)
        opened = ((crossing >= 0) & (crossing < WALL)).all(axis=1)
        lost = (clear >= WALL).any(axis=1) | ((clear < 0).mean(axis=1) > 0.5)
        return Score(
            float(opened.sum() / max(1, opened.size)), float(lost.sum() / max(1, lost.size))
        )

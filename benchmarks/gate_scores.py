"""What the gate measures. docs/figures.md has the methods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from resilient_field_recovery.grid.cells import Array, Grid, middles
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.analysis.reach import region_at, regions
from resilient_field_recovery.lab.analysis.routes import Routes

Figures = dict[str, float]
Carry = Callable[[Array], Array]  # points, x + iy, from a reference's frame to a merged map's


class Measure(NamedTuple):
    better: int  # 1 if more is better, and -1 if less is
    noise: float = 0.0  # a share may differ by this much, since its routes are a sample


# Counts are added up over a group's cases, and shares are averaged.
MEASURES = {
    "placed": Measure(1),
    "wrong": Measure(-1),
    "wrong, but tentative": Measure(-1),
    "confirmed": Measure(1),
    "liars used": Measure(-1),
    "honest distrusted": Measure(-1),
    "walls opened": Measure(-1, 0.0005),
    "routes lost": Measure(-1, 0.001),
    "reach": Measure(1, 0.002),
}


class Reference:
    """A map that a merged map should agree with."""

    def __init__(self, raster: Raster) -> None:
        self._raster, grid = raster, Grid.at(0, 0, raster.levels)
        self._box = grid.trimmed().box
        self._routes = Routes(grid.on(self._box), raster.resolution, 20_000)
        parts = regions(raster)
        rows, cols = np.nonzero(parts == np.bincount(parts[parts > 0]).argmax())
        self._floor = moved(raster.origin, (cols + 0.5 + 1j * (rows + 0.5)) * raster.resolution)

    def score(self, merged: Raster, carry: Carry) -> Figures:
        cell = self._raster.resolution
        places = carry(moved(self._raster.origin, middles(self._box, cell)))
        places = moved(merged.origin.inverse(), places) / merged.resolution
        # Four samples of each cell, or a thin wall could fall between them.
        samples = (places + 0.35 * complex(x, y) for x in (-1, 1) for y in (-1, 1))
        levels = np.max([_under(merged.levels, sample) for sample in samples], axis=0)
        opened, lost = self._routes.score(Grid(self._box, levels))
        met = region_at(regions(merged), merged, carry(self._floor))
        reach = np.bincount(met)[1:].max(initial=0) / met.size
        return {"walls opened": opened, "routes lost": lost, "reach": float(reach)}


def _under(levels: Array, cells: Array) -> Array:
    return ndimage.map_coordinates(levels, [cells.imag // 1, cells.real // 1], order=0, cval=-1)


def mean_of(scores: list[Figures]) -> Figures:
    return {name: float(np.mean([one[name] for one in scores])) for name in scores[0]}


def compared(now: list[Figures], before: list[Figures]) -> dict[str, tuple[float, float]]:
    """A group's figures now and before. A share is taken over the cases that have it in both."""
    totals = {}
    for name, measure in MEASURES.items():
        both = [
            (a[name], b[name]) for a, b in zip(now, before, strict=True) if name in a.keys() & b
        ]
        if both:
            totals[name] = tuple((np.mean if measure.noise else np.sum)(both, axis=0).tolist())
    return totals


def is_worse(name: str, now: float, before: float) -> bool:
    return (before - now) * MEASURES[name].better > MEASURES[name].noise

"""Scoring a map by how far a robot gets on it, and by what is left to explore.

docs/figures.md has the methods.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...grid.cells import WALL, Array, Box
from ...grid.masks import within
from ...grid.resample import Raster, resample
from ...grid.warp import moved
from ...voting.pieces import lengths_of, pieces_of

_RADIUS, _FRONTIER, _OPEN = 0.2, 0.75, 0.5  # metres


def regions(raster: Raster) -> Array:
    """Numbers, from 1, for the separate areas in which a round robot's centre can be."""
    clearance = ndimage.distance_transform_edt(raster.levels < WALL) * raster.resolution
    return np.asarray(ndimage.label((raster.levels >= 0) & (clearance > _RADIUS + 1e-9))[0])


def region_at(parts: Array, raster: Raster, points: Array) -> Array:
    cells = moved(raster.origin.inverse(), points) / raster.resolution
    return np.asarray(ndimage.map_coordinates(parts, [cells.imag // 1, cells.real // 1], order=0))


def reach(raster: Raster, visited: Array) -> float:
    """Square metres that it can drive to from any of these points, x + iy."""
    met = region_at(parts := regions(raster), raster, visited)
    return float(np.isin(parts, met[met > 0]).sum() * raster.resolution**2)


def farthest_unseen(team: Raster, own: Raster) -> complex | None:
    """The open floor of the team's map that is farthest from all that a robot's own map knows.

    Both are in one frame. The floor is joined to the robot's start, which is the frame's origin.
    """
    here = replace(own, origin=team.origin.inverse().compose(own.origin))
    seen = resample(here, Box(0, 0, *team.levels.shape), team.resolution).cells >= 0
    start = region_at(parts := regions(team), team, np.zeros(1, complex))[0]
    roomy = (parts == start) & ~within(team.levels != 0, _OPEN / team.resolution)
    away = ndimage.distance_transform_edt(~seen) * team.resolution * roomy
    if not start or away.max() < _OPEN:
        return None
    row, col = np.unravel_index(away.argmax(), away.shape)
    return complex(*team.origin.apply((col + 0.5) * team.resolution, (row + 0.5) * team.resolution))


def frontiers(raster: Raster, visited: Array) -> list[Array]:
    """The runs where the free space that it can sweep meets unknown space, each as its points."""
    met = region_at(parts := regions(raster), raster, visited)
    swept = within(np.isin(parts, met[met > 0]), _RADIUS / raster.resolution)
    edge = swept & (raster.levels == 0) & within(raster.levels < 0, 1)
    rows, cols = np.nonzero(edge)
    points = moved(raster.origin, (cols + 0.5 + 1j * (rows + 0.5)) * raster.resolution)
    pieces, long = pieces_of(edge), lengths_of(edge, raster.resolution) >= _FRONTIER
    return [points[pieces == piece] for piece in np.flatnonzero(long)]

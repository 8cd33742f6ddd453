"""Scoring a map by how far a robot gets on it. docs/figures.md has the method."""

import numpy as np
from scipy import ndimage

from ...grid.cells import WALL, Array
from ...grid.resample import Raster
from ...grid.warp import moved

_RADIUS = 0.2  # metres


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

"""Scoring a map by how far a robot gets on it. docs/figures.md has the method."""

import numpy as np
from scipy import ndimage

from ...grid.cells import WALL, Array
from ...grid.resample import Raster
from ...grid.warp import moved

_RADIUS = 0.2  # metres


def reach(raster: Raster, visited: Array) -> float:
    """Square metres that a round robot can drive to from any of these points, x + iy."""
    clearance = ndimage.distance_transform_edt(raster.levels < WALL) * raster.resolution
    parts, _ = ndimage.label((raster.levels >= 0) & (clearance > _RADIUS + 1e-9))
    cells = moved(raster.origin.inverse(), visited) / raster.resolution
    met = ndimage.map_coordinates(parts, [cells.imag // 1, cells.real // 1], order=0)
    return float(np.isin(parts, met[met > 0]).sum() * raster.resolution**2)

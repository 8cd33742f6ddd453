"""A map whose `resolution` is a little wrong fits nowhere. At what size would it?"""

from dataclasses import replace

import numpy as np

from ..grid.resample import Raster
from ..registration import align
from ..registration.fit import Fit
from ..registration.walls import Walls, find_walls

OFF = 0.035  # an error of scale that no SLAM makes
_TRIED = 1.06, 0.94  # bending makes up the rest, so these cover errors of 3 to 9%


def scale_of(fit: Fit) -> float:
    """The factor on the moving map that brings its matched points closest to their places."""
    points, places = (each - each.mean() for each in (fit.points, fit.places))
    return float(abs(np.vdot(points, places) / np.vdot(points, points)))


def fitting_scale(fixed: Walls, raster: Raster) -> float:
    """The factor on a map's resolution at which its place is confirmed; 1 if there is none."""
    for scale in _TRIED:
        if not (match := align.search(fixed, _resized(raster, scale))).placed:
            continue
        for _ in range(2):  # a sheet resists stretching, so each fit shows only part of the error
            assert match.fit
            scale *= scale_of(match.fit)
            if not (match := align.search(fixed, _resized(raster, scale))).placed:
                break
        if not match.doubt:
            return scale
    return 1.0


def _resized(raster: Raster, scale: float) -> Walls:
    return find_walls(replace(raster, resolution=raster.resolution * scale))

"""A map whose `resolution` is a little wrong fits nowhere. At what size would it?"""

from dataclasses import replace

import numpy as np

from ..grid.resample import Raster
from ..registration import align, grade
from ..registration.fit import Fit
from ..registration.walls import Walls, find_walls

OFF = 0.035  # an error of scale that no SLAM makes
_TRIED = 1.06, 0.94  # bending makes up the rest, so these cover errors of 3 to 9%
_LEAD = 2 * grade.CONFIRMED  # each size that is tried is another chance for a twin to fit
_TURNS = 4  # a sheet resists stretching, so each fit shows only part of the error


def scale_of(fit: Fit) -> float:
    """The factor on the moving map that brings its matched points closest to their places."""
    points, places = (each - each.mean() for each in (fit.points, fit.places))
    return float(abs(np.vdot(points, places) / np.vdot(points, points)))


def fitting_scale(fixed: Walls, raster: Raster) -> float:
    """The factor on a map's resolution at which its place is confirmed; 1 if there is none."""
    for scale in _TRIED:
        for _ in range(_TURNS):
            fit, doubt, lead, _ = align.search(fixed, _resized(raster, scale))
            if not (fit and fit.points.size and fit.rough_score > 2 * grade.CHANCE):
                break
            last, scale = scale, scale * scale_of(fit)
            if not doubt and lead > _LEAD and abs(scale - last) < OFF / 5:
                return scale
    return 1.0


def _resized(raster: Raster, scale: float) -> Walls:
    return find_walls(replace(raster, resolution=raster.resolution * scale))

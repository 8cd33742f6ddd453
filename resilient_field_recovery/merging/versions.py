"""How much a map has changed since it was last looked at: a little, a lot, or wholly."""

from typing import NamedTuple

import numpy as np

from ..grid.resample import Raster
from ..registration.align import LEAST
from ..registration.walls import Walls, find_walls

_CHANGE = 2.0  # metres of wall that must come or go before a failed search is made again
_LOST = 0.5  # the share of its walls that a map loses at once when its SLAM starts anew


class Version(NamedTuple):
    """One map as last examined. The counts tell whether work on it is out of date."""

    raster: Raster
    walls: Walls
    landmark: Walls  # as they were when `epoch` began
    life: int  # changes when the map starts anew
    epoch: int  # and also when it changes enough to search again
    version: int  # and also when it changes at all


def next_version(old: Version | None, raster: Raster, now: int) -> Version:
    """What a map has become; `old` itself if nothing has changed. `now` must be a new count."""
    if old and _same(old.raster, raster):
        return old
    walls = find_walls(raster)
    if old is None or restarted(old.walls, walls) or walls.length < LEAST <= old.walls.length:
        return Version(raster, walls, walls, now, now, now)
    if walls.missing_from(old.landmark) + old.landmark.missing_from(walls) < _CHANGE:
        return Version(raster, walls, old.landmark, old.life, old.epoch, now)
    return Version(raster, walls, walls, old.life, now, now)


def restarted(before: Walls, after: Walls) -> bool:
    """Whether a map has lost most of its walls, as when its SLAM starts anew in another frame."""
    return before.missing_from(after) > max(_LOST * before.length, _CHANGE)


def _same(one: Raster, other: Raster) -> bool:
    alike = (one.resolution, one.origin) == (other.resolution, other.origin)
    return alike and np.array_equal(one.levels, other.levels)

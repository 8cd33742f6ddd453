"""What has become of a map since its last version: it has grown, bent, or started anew."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..grid.cells import WALL, Array, Grid
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..registration.proof import LEAST
from ..registration.walls import Walls, find_walls
from ..voting.dating import is_altered
from .footprints import Blobs

# Walls have stayed if this share of them still has a wall within this many metres.
_SAME, _NEAR = 0.7, 0.25
# A loop closure keeps this share of a map's area, and leaves in place this share of its walls,
# those nearest to where the robot began: SLAM holds its first pose still.
_AREA_KEPT, _START = 0.8, 0.1
_UNMOVED = 0.98  # of the walls; if so many are within a cell of where they were, fits still hold
_LEAP = 1.25  # times its area
_PROBES = 1000  # walls tried
_FEWEST = 1.0  # metres of wall, below which nothing can be told


@dataclass(frozen=True, eq=False)
class Version:
    """One map at one moment. Its cells must not change."""

    raster: Raster
    frame_id: str = ""
    restarted: bool = False  # whether it has left the frame that its robot began in
    prior: bool = False  # a trusted map with no vote: it places others, and fills what none shows
    generation: int = 0  # changes when its walls move, which makes its fits void
    restarts: int = 0  # the times that it was seen to change its frame
    alterations: int = 0  # the times that a wall has come or gone in it
    blobs: Blobs | None = None  # if robots are to be cleared from it

    @cached_property
    def walls(self) -> Walls:
        return find_walls(self.raster)

    def bend(self, warp: Warp) -> float:
        return self.walls.bend(warp) if warp.grid else 0.0

    @property
    def has_walls(self) -> bool:
        """Whether it has enough wall to be compared."""
        return self.walls.length >= LEAST


def generations_of(maps: Mapping[str, Version]) -> dict[str, int]:
    return {name: version.generation for name, version in maps.items()}


def next_version(last: Version, new: Version) -> Version:
    """`new`, which has a fresh generation, as the successor of `last`; `last` if they are equal.

    A map whose walls have stayed has grown. One whose first walls and area have stayed has bent.
    Any other has started anew in another frame, and so has one whose robot says so.
    """
    if new.restarted and not last.restarted:
        grown = bent = False
    elif last.frame_id == new.frame_id and last.raster.same(new.raster):
        return last
    else:
        stayed = _stayed(last.raster, new.raster, _NEAR)
        first = stayed[: math.ceil(_START * stayed.size)]
        grown = stayed.mean() >= _SAME
        bent = first.mean() >= _SAME and new.raster.area() > _AREA_KEPT * last.raster.area()
    anew = not (grown or bent)
    generation = last.generation if grown else new.generation
    restarts = last.restarts + anew
    alterations = last.alterations + (bool(grown) and _altered(last.raster, new.raster))
    restarted = last.restarted or anew
    return Version(
        new.raster, new.frame_id, restarted, new.prior, generation, restarts, alterations
    )


def has_shifted(last: Version, new: Version) -> bool:
    """Whether enough wall has come, gone or moved to change where a map lies among the others."""
    pairs = () if new is last else ((last.raster, new.raster), (new.raster, last.raster))
    return any(_stayed(one, other, 0.0).mean() < _UNMOVED for one, other in pairs)


def has_leapt(last: Version, new: Version) -> bool:
    """Whether a map has grown by much at once, as when its robot comes back into range."""
    return new is not last and new.raster.area() > _LEAP * last.raster.area()


def _altered(last: Raster, now: Raster) -> bool:
    """A map whose cells have been turned, or have changed in size, is taken to be."""
    cells = now.among(last, 0.5)
    return not cells or is_altered(Grid.at(0, 0, last.levels), cells, now.resolution)


def _stayed(last: Raster, now: Raster, metres: float) -> Array:
    """Which of a sample of the last walls are still there, from the frame's origin outwards: within
    these metres, or a cell."""
    walls = np.flatnonzero(last.levels >= WALL)
    if (few := walls.size * last.resolution < _FEWEST) or not now.levels.size:
        return np.array([few])
    rows, cols = np.divmod(walls[:: max(1, walls.size // _PROBES)], last.levels.shape[1])
    x, y = last.origin.apply((cols + 0.5) * last.resolution, (rows + 0.5) * last.resolution)
    outwards = np.argsort(np.hypot(x, y))
    x, y = now.origin.inverse().apply(x[outwards], y[outwards])
    reach = min(max(1, round(metres / now.resolution)), 10)
    near, (height, width) = np.arange(-reach, reach + 1), now.levels.shape
    rows = np.floor(y / now.resolution)[:, None, None] + near[:, None]
    cols = np.floor(x / now.resolution)[:, None, None] + near
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    found = now.levels[rows.clip(0, height - 1).astype(int), cols.clip(0, width - 1).astype(int)]
    return np.asarray((inside & (found >= WALL)).any(axis=(1, 2)))

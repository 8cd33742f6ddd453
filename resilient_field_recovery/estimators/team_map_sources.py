"""The newest map of each robot as cells, and noticing when one is in a new frame."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..fusion.canvas import box_around
from ..grid.cells import WALL, trinary
from ..grid.pose import Pose
from ..grid.resample import Raster, resample
from ..wire.tiles import Edition

EARLIER = "(own earlier map)"  # no robot can have this name

# A map is in the same frame as the last if this share of the last one's walls has a wall within
# this many metres.
_SAME, _NEAR = 0.7, 0.25
_PROBES = 1000  # walls tried
_FEWEST = 1.0  # metres of wall, below which nothing can be told


class Source(NamedTuple):
    raster: Raster
    life: int  # rises whenever the map's frame may be a new one, which makes its pose void
    restarted: bool  # whether it has left the frame that its robot began in


class Sources:
    """`maps` is replaced and never changed, so another thread may read it."""

    def __init__(self, name: str, finest: float) -> None:
        self._name, self._finest = name, finest
        self._editions: dict[str, Edition] = {}  # that `maps` was unpacked from
        self._lives = 0
        self._measured = False
        self.maps: dict[str, Source] = {}
        self.earlier: Edition | None = None

    def take_own(self, raster: Raster, signed: Edition | None) -> None:
        """Take this robot's SLAM map. `signed` is the last of its maps that the team was sent."""
        raster, last = self._coarsened(raster), self.maps.get(self._name)
        self._measured = True
        if last and equal(last.raster, raster):
            return
        source = self._next(self._name, raster, restarted=False)
        if last and signed and source.life != last.life:
            # A SLAM that starts again has lost ground, which a loop closure has not.
            kept = self.maps.get(EARLIER)
            area = _area(last.raster)
            if area > 2 * _area(raster) and (not kept or 2 * area > _area(kept.raster)):
                self.earlier = signed
        self.maps = self.maps | {self._name: source}

    def take_signed(self, editions: Mapping[str, Edition]) -> None:
        """Hold exactly these others. This robot's own serves only until its SLAM gives one."""
        wanted = dict(editions) | ({EARLIER: self.earlier} if self.earlier else {})
        if self._measured:
            wanted.pop(self._name, None)
        maps = {name: s for name, s in self.maps.items() if name in wanted or name == self._name}
        for name, edition in wanted.items():
            if edition is not self._editions.get(name):
                maps[name] = self._next(name, edition.raster(), edition.head.layout.restarted)
        if maps.keys() != self.maps.keys() or any(s is not self.maps[n] for n, s in maps.items()):
            self.maps = maps
        self._editions = wanted

    def _next(self, name: str, raster: Raster, restarted: bool) -> Source:
        last = self.maps.get(name)
        if last and (last.restarted or not restarted) and same_frame(last.raster, raster):
            return last._replace(raster=raster)
        self._lives += 1
        return Source(raster, self._lives, restarted or last is not None)

    def _coarsened(self, raster: Raster) -> Raster:
        """Unknown, free and wall, on cells no finer than the setting."""
        levels, resolution, origin = trinary(raster.levels), raster.resolution, raster.origin
        if resolution > self._finest * 0.999:
            return Raster(levels, resolution, origin)
        raster = Raster(levels, resolution, origin)
        box, cells = resample(raster, box_around(raster, self._finest), self._finest)
        return Raster(cells, self._finest, Pose(box.col * self._finest, box.row * self._finest))


def same_frame(last: Raster, now: Raster) -> bool:
    """Whether most of a map's walls are still where they were."""
    walls = np.flatnonzero(last.levels >= WALL)
    if walls.size * last.resolution < _FEWEST:
        return True
    if not now.levels.size:
        return False
    rows, cols = np.divmod(walls[:: max(1, walls.size // _PROBES)], last.levels.shape[1])
    to_now = now.origin.inverse().compose(last.origin)
    x, y = to_now.apply((cols + 0.5) * last.resolution, (rows + 0.5) * last.resolution)
    reach = min(max(1, round(_NEAR / now.resolution)), 10)
    near, (height, width) = np.arange(-reach, reach + 1), now.levels.shape
    rows = np.floor(y / now.resolution)[:, None, None] + near[:, None]
    cols = np.floor(x / now.resolution)[:, None, None] + near
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    found = now.levels[rows.clip(0, height - 1).astype(int), cols.clip(0, width - 1).astype(int)]
    return bool((inside & (found >= WALL)).any(axis=(1, 2)).mean() >= _SAME)


def equal(one: Raster, other: Raster) -> bool:
    placed_alike = (one.resolution, one.origin) == (other.resolution, other.origin)
    return placed_alike and np.array_equal(one.levels, other.levels)


def _area(raster: Raster) -> float:
    return int(np.count_nonzero(raster.levels >= 0)) * raster.resolution**2

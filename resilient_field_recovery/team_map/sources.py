"""The newest map of each robot as cells, and noticing when one is in a new frame."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..grid.cells import WALL, Array, trinary
from ..grid.pose import Pose
from ..grid.resample import Raster, resample
from ..merging.canvas import box_around
from ..wire.tiles.snapshot import Snapshot

EARLIER = "(own earlier map)"  # no robot can have this name

# A map is in the same frame as the last if this share of the last one's walls has a wall within
# this many metres.
_SAME, _NEAR = 0.7, 0.25
# A loop closure keeps this share of a map's area, and leaves in place this share of its walls,
# those nearest to where the robot began: SLAM holds its first pose still.
_AREA_KEPT, _START = 0.8, 0.1
_PROBES = 1000  # walls tried
_FEWEST = 1.0  # metres of wall, below which nothing can be told


class Source(NamedTuple):
    raster: Raster
    life: int  # rises whenever the map's frame may be a new one, which makes its pose void
    restarted: bool  # whether it has left the frame that its robot began in
    frame: int = 0  # rises with `life`, unless the map has only bent


class Sources:
    """`maps` is replaced and never changed, so another thread may read it."""

    def __init__(self, name: str, finest: float) -> None:
        self._name, self._finest = name, finest
        self._snapshots: dict[str, Snapshot] = {}  # that `maps` was unpacked from
        self._lives = 0
        self._measured = False
        self.maps: dict[str, Source] = {}
        self.earlier: Snapshot | None = None

    def take_own(self, raster: Raster, signed: Snapshot | None) -> None:
        """Take this robot's SLAM map. `signed` is the last of its maps that the team was sent."""
        raster, last = self._coarsened(raster), self.maps.get(self._name)
        first, self._measured = not self._measured, True
        if last and equal(last.raster, raster):
            return
        source = self._next(self._name, raster, restarted=False)
        if last and signed and source.life != last.life:
            # The map from before a loop closure would be a ghost, so a restart must be plain.
            kept, area = self.maps.get(EARLIER), _area(last.raster)
            anew = area > 2 * _area(raster) or (first and not _bent(last.raster, raster))
            if anew and (not kept or 2 * area > _area(kept.raster)):
                self.earlier = signed
        self.maps = self.maps | {self._name: source}

    def take_signed(self, snapshots: Mapping[str, Snapshot]) -> None:
        """Hold exactly these others. This robot's own serves only until its SLAM gives one."""
        wanted = dict(snapshots) | ({EARLIER: self.earlier} if self.earlier else {})
        if self._measured:
            wanted.pop(self._name, None)
        maps = {name: s for name, s in self.maps.items() if name in wanted or name == self._name}
        for name, snapshot in wanted.items():
            if snapshot is not self._snapshots.get(name):
                maps[name] = self._next(
                    name, snapshot.raster(), snapshot.manifest.geometry.restarted
                )
        if maps.keys() != self.maps.keys() or any(s is not self.maps[n] for n, s in maps.items()):
            self.maps = maps
        self._snapshots = wanted

    def _next(self, name: str, raster: Raster, restarted: bool) -> Source:
        last = self.maps.get(name)
        if last and (last.restarted or not restarted) and same_frame(last.raster, raster):
            return last._replace(raster=raster)
        self._lives += 1
        if not last:
            return Source(raster, self._lives, restarted)
        if (last.restarted or not restarted) and _bent(last.raster, raster):
            return last._replace(raster=raster, life=self._lives)
        return Source(raster, self._lives, True, last.frame + 1)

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
    return bool(_unmoved(last, now).mean() >= _SAME)


def _bent(last: Raster, now: Raster) -> bool:
    """Whether a map whose walls have moved is still in the frame that it began in."""
    unmoved = _unmoved(last, now)
    held = unmoved[: math.ceil(_START * unmoved.size)].mean() >= _SAME
    return bool(held) and _area(now) > _AREA_KEPT * _area(last)


def _unmoved(last: Raster, now: Raster) -> Array:
    """Which of a sample of the last walls are still there, from the frame's origin outwards."""
    walls = np.flatnonzero(last.levels >= WALL)
    if (few := walls.size * last.resolution < _FEWEST) or not now.levels.size:
        return np.array([few])
    rows, cols = np.divmod(walls[:: max(1, walls.size // _PROBES)], last.levels.shape[1])
    x, y = last.origin.apply((cols + 0.5) * last.resolution, (rows + 0.5) * last.resolution)
    outwards = np.argsort(np.hypot(x, y))
    x, y = now.origin.inverse().apply(x[outwards], y[outwards])
    reach = min(max(1, round(_NEAR / now.resolution)), 10)
    near, (height, width) = np.arange(-reach, reach + 1), now.levels.shape
    rows = np.floor(y / now.resolution)[:, None, None] + near[:, None]
    cols = np.floor(x / now.resolution)[:, None, None] + near
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    found = now.levels[rows.clip(0, height - 1).astype(int), cols.clip(0, width - 1).astype(int)]
    return np.asarray((inside & (found >= WALL)).any(axis=(1, 2)))


def equal(one: Raster, other: Raster) -> bool:
    placed_alike = (one.resolution, one.origin) == (other.resolution, other.origin)
    return placed_alike and np.array_equal(one.levels, other.levels)


def _area(raster: Raster) -> float:
    return int(np.count_nonzero(raster.levels >= 0)) * raster.resolution**2

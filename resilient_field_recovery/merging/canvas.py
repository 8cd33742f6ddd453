"""Maps at their poses, resampled onto one lattice."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.cells import NOTHING, Array, Box, Grid, corners, trinary
from ..grid.pose import EDGE, Pose
from ..grid.resample import Raster, resample, resample_bent
from ..grid.warp import Warp, moved

_STILL = 0.2  # cells by which any part of a map may move before it is drawn again
_SEALED = 3  # cells over which one cell can affect the drawing of others
_LOOSE = 0.5  # metres by which the edge may lie beyond every border
_PROBES = 50  # each way on a bent map, which is more than its control points


class _Drawn(NamedTuple):
    raster: Raster
    warp: Warp
    patch: Grid


class Canvas:
    """It redraws only what has changed or moved.

    Its cells are those of the robot's own map, or else those of the first anchor. It is never
    turned, since Nav2 ignores a map's yaw. An explorer finds its frontiers in the unknown border,
    so the own map's is kept, and with `borders` every map's.
    """

    def __init__(self, *, borders: bool = False) -> None:
        self._borders, self._shown, self._margin = borders, NOTHING.box, 0
        self.resolution, self._corner, self._border = 0.0, Pose(), NOTHING.box
        self._drawn: dict[str, _Drawn] = {}
        self._raster: Raster | None = None

    def patches(
        self, rasters: Mapping[str, Raster], warps: Mapping[str, Warp], *, own: bool
    ) -> tuple[dict[str, Grid], dict[str, str]]:
        """The maps on the lattice, and why any of them cannot be. The anchor's warp is first."""
        anchor, *others = warps
        if own or not self.resolution:
            self._follow(rasters[anchor], warps[anchor].pose, border=own)
        self._drawn = {name: one for name, one in self._drawn.items() if name in rasters}
        patches: dict[str, Grid] = {}
        oversize = {}
        # If the canvas is full, it is the widest map that is left out.
        others.sort(key=lambda name: max(rasters[name].levels.shape) * rasters[name].resolution)
        for name in (anchor, *others):
            warp = self.on_lattice(warps[name])
            part = known_part(rasters[name], Pose())
            points = spread(part, _PROBES if warp.grid else 2)
            box = self._box_for(points, warp) if part.levels.size else NOTHING.box
            whole = Box.enclosing([self._border, box, *(patch.box for patch in patches.values())])
            if whole.size > limits.MAP_CELLS:
                oversize[name] = f"with it the merged map would be over {limits.MAP_CELLS:,} cells"
                continue
            old, raster = self._drawn.get(name), rasters[name]
            if old and bool(old.warp.grid) == bool(warp.grid):
                shift = np.abs(old.warp.apply(points) - warp.apply(points)).max()
                old = self._touched_up(old, raster) if shift < _STILL * self.resolution else None
            else:
                old = None
            self._drawn[name] = old or _Drawn(raster, warp, self._draw(part, warp, box).trimmed())
            patches[name] = self._drawn[name].patch
        return patches, oversize

    def _box_for(self, points: Array, warp: Warp) -> Box:
        box = box_of(warp.apply(points) / self.resolution)
        return box.dilated(2 + max(box.shape) // (4 * _PROBES)) if warp.grid else box

    def _draw(self, part: Raster, warp: Warp, box: Box) -> Grid:
        if not (box.size and part.levels.size):
            return Grid.blank(box, np.int8)
        if warp.grid:
            return resample_bent(part, warp, box, self.resolution)
        return resample(replace(part, origin=warp.pose.compose(part.origin)), box, self.resolution)

    def _touched_up(self, old: _Drawn, raster: Raster) -> _Drawn | None:
        """The same drawing of a later version, if that differs only in a small part."""
        if raster is old.raster:
            return old
        if not (before := old.raster.among(raster)):
            return None
        changed = before.differing(Grid.at(0, 0, raster.levels)).dilated(_SEALED)
        if 4 * changed.size > raster.levels.size:
            return None
        points = moved(raster.origin, corners(changed, raster.resolution))
        box, warp = self._box_for(points, old.warp).dilated(_SEALED), old.warp
        around = changed.dilated(
            max(changed.shape) + math.ceil(4 * _SEALED * self.resolution / raster.resolution)
        )
        drawn = self._draw(raster.part(around) if warp.grid else raster, warp, box.dilated(_SEALED))
        return _Drawn(raster, warp, old.patch.pasted(drawn.cropped(box)).trimmed())

    def raster(
        self, levels: Grid, rasters: Mapping[str, Raster], warps: Mapping[str, Warp]
    ) -> Raster:
        """Levels on the lattice as a map; the last one itself if that is equal."""
        known = levels.trimmed().box
        box = Box.enclosing([known.dilated(self._margin) if known.size else known, self._border])
        for name, warp in warps.items() if self._borders else ():
            origin = self.on_lattice(warp).pose.compose(rasters[name].origin)
            whole = box_around(replace(rasters[name], origin=origin), self.resolution)
            wider = Box.enclosing([box, whole])
            box = wider if wider.size <= limits.MAP_CELLS else box
        if self._borders:
            box = self._shown = _steadied(box, self._shown, math.ceil(_LOOSE / self.resolution))
        origin = self._corner.compose(Pose(box.col * self.resolution, box.row * self.resolution))
        raster = Raster(trinary(levels.on(box).cells), self.resolution, origin)
        if not (self._raster and self._raster.same(raster)):
            self._raster = raster
        return self._raster

    def on_lattice(self, warp: Warp) -> Warp:
        """The same warp into the frame whose origin is the corner of cell (0, 0)."""
        return warp.seen_from(self._corner)

    def place(self, row: int, col: int) -> tuple[float, float]:
        """The middle of a cell, to the millimetre."""
        x, y = self._corner.apply((col + 0.5) * self.resolution, (row + 0.5) * self.resolution)
        return round(x, 3), round(y, 3)

    def _follow(self, raster: Raster, pose: Pose, *, border: bool) -> None:
        cell, origin = raster.resolution, pose.compose(raster.origin)
        if cell != self.resolution:
            self.resolution, self._drawn = cell, {}
        rest = (round(math.remainder(metres, cell), 6) for metres in origin[:2])
        self._corner = Pose() if origin.yaw else Pose(*rest)
        box = box_around(Raster(raster.levels, cell, self._corner.inverse().compose(origin)), cell)
        self._border = box if border and box.size <= limits.MAP_CELLS else NOTHING.box
        # Team-mates' borders are not sent. If this robot's SLAM leaves one, a cell stands for them.
        edges = raster.levels[:1], raster.levels[-1:], raster.levels[:, :1], raster.levels[:, -1:]
        self._margin = int(border and all((edge < 0).all() for edge in edges))


def _steadied(box: Box, last: Box, loose: int) -> Box:
    """A box round this one, which stays as it was while poses are refined: each change of size
    makes a costmap start afresh. A side that has to move a little moves well out."""
    low, high = np.array(box[:2]), np.add(box[:2], box.shape)
    old_low, old_high = np.array(last[:2]), np.add(last[:2], last.shape)
    for new, old, outwards in ((low, old_low, -1), (high, old_high, 1)) if last.size else ():
        beyond = (new - old) * outwards
        new[:] = np.where(np.abs(beyond) <= loose, old + outwards * loose * (beyond > 0), new)
    steady = Box(*low.tolist(), *(high - low).tolist())
    return steady if box.size and steady.size <= limits.MAP_CELLS else box


def box_around(raster: Raster, resolution: float) -> Box:
    """The cells that a raster covers; the whole lattice if it lies beyond the lattice's reach."""
    return box_of(spread(raster, 2) / resolution)


def box_of(points: Array) -> Box:
    """The same for points, x + iy, in cells."""
    rows, cols, reach = points.imag.tolist(), points.real.tolist(), limits.CELL_INDEX
    if not all(abs(index) < reach for index in rows + cols):
        return Box.around((0, 0), 2 * reach)
    row, col = math.floor(min(rows) + EDGE), math.floor(min(cols) + EDGE)
    return Box(row, col, math.ceil(max(rows) - EDGE) - row, math.ceil(max(cols) - EDGE) - col)


def known_part(raster: Raster, pose: Pose) -> Raster:
    """A map without its unknown border, in the frame in which its own lies at `pose`."""
    part = raster.part(Grid.at(0, 0, raster.levels).trimmed().box)
    return replace(part, origin=pose.compose(part.origin))


def spread(raster: Raster, count: int) -> Array:
    """So many points each way, from corner to corner of a raster, as x + iy."""
    ys, xs = (np.linspace(0, side * raster.resolution, count) for side in raster.levels.shape)
    return moved(raster.origin, (xs + 1j * ys[:, None]).ravel())

"""What does this robot drive on? Its own newest map, on top of the team's last drawing."""

import math
import threading
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.cells import NOTHING, WALL, Array, Box, Grid
from ..grid.mosaic import Mosaic, windows
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..voting.draw import GONE, OWN_WALL
from .atlas import Run
from .canvas import MapLattice
from .merged import Merged

# Metres by which a map grows beyond what it needs. Each change of its size or origin makes Nav2
# forget the obstacles that its sensors have marked.
_STEP = 6.0


def overlaid(drawn: Array, own: Array) -> Array:
    """Levels of -1, 0 and 100. A team-mate's wall on new floor stays until it is voted on."""
    wall = (drawn >= WALL) & ~((drawn == OWN_WALL) & (own == 0)) | (own >= WALL) & (drawn != GONE)
    return np.where(wall, np.int8(100), np.minimum(np.maximum(drawn, own), np.int8(0)))


class Drawn(NamedTuple):
    """The team's part of the merged map."""

    merged: Merged  # all but its cells
    cells: Mosaic
    lattice: MapLattice


class Overlay:
    """It does again only the cells that have changed.

    If the maps are `live`, their unknown borders are kept, since explorers find frontiers there.
    With a `window` the map is only a square of so many metres round `position`.
    """

    def __init__(self, own: str, *, live: bool, window: float) -> None:
        self.position = 0j  # of this robot
        self._own, self._live, self._window = own, live, window
        self._lock = threading.Lock()
        self._from: tuple[Drawn, Run | None] | None = None
        self._merged: Merged | None = None
        self._grid = NOTHING

    def merged(self, drawn: Drawn | None, maps: Mapping[str, Run]) -> Merged | None:
        with self._lock:
            own, last = maps.get(self._own), self._from
            if own and not (drawn and drawn.merged.maps[self._own].generation == own.generation):
                drawn = last[0] if last and last[1] is own else _alone(own, maps)
            if not drawn or (self._own and not own):
                return self._merged
            if last and (last[0].lattice, last[1] and last[1].key) != (
                drawn.lattice,
                own and own.key,
            ):
                last, self._grid = None, NOTHING
            box = self._box(drawn, own)
            if not (last and last[0] is drawn and last[1] is own and box == self._grid.box):
                same = last and box == self._grid.box
                grid = self._updated(drawn, own, last) if last and same else _whole(drawn, own, box)
                before = self._merged if grid is self._grid else None
                raster = before.raster if before else drawn.lattice.raster(grid)
                held = {**drawn.merged.maps, **({self._own: own} if own else {})}
                self._merged = drawn.merged._replace(raster=raster, maps=held)
                self._from, self._grid = (drawn, own), grid
            return self._merged

    def whole(self) -> Raster | None:
        """The last merged map, even beyond the window. It lacks the margin that `steadied` adds."""
        with self._lock:
            if not self._from:
                return None
            drawn, own = self._from
            return drawn.lattice.raster(_whole(drawn, own, self._needed(drawn, own)))

    def _box(self, drawn: Drawn, own: Run | None) -> Box:
        cell = drawn.lattice.resolution
        if self._window and own:
            side = min(max(1, round(self._window / cell)), math.isqrt(limits.MAP_CELLS))
            centre = round(self.position.imag / cell), round(self.position.real / cell)
            return following(centre, side, self._grid.box)
        same_maps = self._from and self._from[0].merged.warps.keys() == drawn.merged.warps.keys()
        needed = self._needed(drawn, own)
        return steadied(needed, self._grid.box, cell) if self._live and same_maps else needed

    def _needed(self, drawn: Drawn, own: Run | None) -> Box:
        """What is known, and as many of the borders as the limit allows."""
        merged, needed = drawn.merged, drawn.cells.box
        if own:
            # Team-mates' borders are not sent. If its own SLAM leaves one, a cell stands for them.
            box, cells = own.changes.patch
            bordered = (
                max(
                    edge.max(initial=-1)
                    for edge in (cells[:1], cells[-1:], cells[:, :1], cells[:, -1:])
                )
                < 0
            )
            needed, borders = box, [needed, needed.dilated(bordered and bool(needed.size))]
        else:
            maps = [(merged.maps[name].raster, merged.poses[name]) for name in merged.used]
            borders = [drawn.lattice.box_of(*one) for one in maps if self._live]
        for box in borders:
            wider = Box.enclosing([needed, box])
            needed = wider if wider.size <= limits.MAP_CELLS else needed
        return needed

    def _updated(self, drawn: Drawn, own: Run | None, last: tuple[Drawn, Run | None]) -> Grid:
        """The last grid itself, if no cell has changed."""
        changed, grid = drawn.cells.differing(last[0].cells), self._grid
        if own and last[1] and own is not last[1]:
            changed.append(own.changes.patch.differing(last[1].changes.patch))
        for window in windows(box.overlap(grid.box) for box in changed):
            cells = _part(drawn, own, window)
            if not np.array_equal(cells, grid.cropped(window).cells):
                grid = Grid(grid.box, grid.cells.copy()) if grid is self._grid else grid
                grid.cropped(window).cells[:] = cells
        return grid


def _alone(own: Run, maps: Mapping[str, Run]) -> Drawn:
    """Until the team is drawn round a map that is new, or whose walls have moved."""
    name, lattice = own.key.robot, MapLattice(own.raster.resolution, own.corner)
    others = [other for other, run in maps.items() if other != name and not run.prior]
    why = dict.fromkeys(others, "it has not been compared with this robot's new map yet")
    merged = Merged(own.raster, maps, name, {name: Pose()}, {name: Warp(Pose())}, [name], why)
    return Drawn(merged._replace(runs={own.key: Warp(Pose())}), Mosaic(), lattice)


def _whole(drawn: Drawn, own: Run | None, box: Box) -> Grid:
    grid = Grid.blank(box, np.int8)
    for window in windows([box]):
        grid.cropped(window).cells[:] = _part(drawn, own, window)
    return grid


def _part(drawn: Drawn, own: Run | None, box: Box) -> Array:
    return overlaid(
        drawn.cells.on(box).cells, (own.changes.patch if own else NOTHING).on(box).cells
    )


def steadied(needed: Box, last: Box, resolution: float) -> Box:
    """A box round the one that is needed: the last one if that will do, or else one with room."""
    step = math.ceil(_STEP / resolution)
    if not last.size or needed.dilated(3 * step).overlap(last) != last:
        return needed
    if needed.overlap(last) == needed:
        return last
    roomy = Box.enclosing([needed.dilated(step), last])
    return roomy if roomy.size <= limits.MAP_CELLS else needed


def following(centre: tuple[int, int], side: int, last: Box) -> Box:
    """The square round a robot. It moves once the robot is a tenth of its side off its middle."""
    near = last.shape == (side, side) and math.dist(centre, last.centre) <= side / 10
    return last if near else Box.around(centre, side)

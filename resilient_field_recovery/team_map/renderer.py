"""The vote among the maps that are placed, on this robot's own lattice."""

import math
from collections.abc import Collection, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..grid.cells import NOTHING, UNKNOWN, Box, Grid
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..merging.canvas import Canvas, box_around
from ..voting.fuse import fuse
from .places import Places
from .sources import EARLIER, Source, equal

_WITHDRAWN = "it fits only through a flagged map"
_MARGIN = 2.0  # metres round an overlap that the vote sees: ten times its reach
_UNTRIED = "it has not been compared with a placed map yet"


class Picture(NamedTuple):
    """The building in the robot's frame, and what became of each robot's map."""

    raster: Raster
    frame: str
    poses: dict[str, Pose]  # of the maps' frames, flagged or not
    unplaced: dict[str, str]
    flagged: dict[str, str]  # contradicted by the others, and so left out
    doubts: dict[str, str]  # at odds with this robot's map, where nothing settles it
    stored: bool = False  # the robot's SLAM has not spoken yet, so it may have left this frame


class Vote(NamedTuple):
    levels: Grid
    flagged: dict[str, str]
    doubts: dict[str, str]
    withdrawn: frozenset[str] = frozenset()


def vote(
    patches: Mapping[str, Grid],
    name: str,
    through: Mapping[str, Collection[str]],
    withdrawn: Collection[str],
    resolution: float,
) -> Vote:
    """Robot `name`'s vote. `through` has the other robots on whose word each map is placed."""

    def among(voters: Mapping[str, Grid], box: Box | None = None) -> Vote:
        box = box or Box.enclosing(patch.box for patch in voters.values())
        return _fused(voters, name, box, resolution)

    def guarded(voters: Mapping[str, Grid]) -> Vote:
        """A liar can put a map that it alone places on top of this robot's, as its witness."""
        result = among(voters)
        if name in result.flagged and name not in among(direct, mine.box).flagged:
            return among({n: p if n in direct else _beside(p, mine) for n, p in voters.items()})
        return result

    mine = patches.get(name, NOTHING)
    direct = {n: p for n, p in patches.items() if not through.get(n) and n not in withdrawn}
    # Withdrawn maps still bear witness. Otherwise a liar would be cleared by their going.
    result = guarded(patches)
    flagged = result.flagged
    out = {n for n in through if n in withdrawn or flagged.keys() & through[n]}
    voters = {n: patch for n, patch in patches.items() if n not in out and n not in flagged}
    if out & patches.keys():
        result = guarded(voters)
        flagged = flagged | result.flagged
    levels = result.levels
    if voters.keys() - direct and name not in flagged and mine.box.size:
        read, cells = mine.cells >= 0, levels.cropped(mine.box).cells
        if (cells != mine.cells)[read].any():
            checked = among({n: p for n, p in voters.items() if n in direct}, mine.box)
            cells[read] = checked.levels.cells[read]
    return Vote(levels, flagged, result.doubts, frozenset(out))


def _fused(voters: Mapping[str, Grid], name: str, box: Box, resolution: float) -> Vote:
    """The vote is held only where maps meet, so one vast map does not make it dear."""
    names, patches, margin = list(voters), list(voters.values()), math.ceil(_MARGIN / resolution)
    near = [patch.box.dilated(margin) for patch in patches if patch.box.size]
    met = Box.enclosing(a.overlap(b) for a, b in combinations(near, 2) if a.touches(b)).overlap(box)
    levels, flagged, doubts, out = Grid.blank(box, np.int8), {}, {}, set()
    if met.size:
        fused = fuse(patches, met, resolution, own=names.index(name) if name in names else None)
        flagged = {names[index]: why for index, why in fused.flagged.items()}
        doubts = {
            names[index]: f"disagrees on {cells:,} cells, and nothing can settle it"
            for index, cells in fused.disputed.items()
        } | {names[index]: why for index, why in fused.misaligned.items()}
        out = fused.flagged.keys() | fused.unused
    for index, patch in enumerate(patches):
        if index not in out:
            there, here = box.shared(patch.box)
            np.maximum(levels.cells[there], patch.cells[here], out=levels.cells[there])
    if met.size:
        levels.cells[met.within(box)] = fused.levels.cells
    return Vote(levels, flagged, doubts)


def _beside(patch: Grid, other: Grid) -> Grid:
    """A patch without the cells that another knows."""
    return Grid(patch.box, np.where(other.on(patch.box).cells >= 0, np.int8(UNKNOWN), patch.cells))


def _width(raster: Raster) -> float:
    return float(max(raster.levels.shape) * raster.resolution)


class Painter:
    """Draws again only the maps that have changed or moved, and votes only if there are any."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._canvas = Canvas(0.0, Pose())
        self._last: tuple[dict[str, Grid], object, Vote] | None = None
        self._raster: Raster | None = None

    def paint(self, sources: Mapping[str, Source], places: Places, frame: str) -> Picture:
        name, (placed, depends, withdrawn, _) = self._name, places.placement
        current = {n for n, source in sources.items() if places.lives.get(n) == source.life}
        located = {name: Pose()} | {
            n: pose._replace(yaw=math.remainder(pose.yaw, math.tau))
            for n, pose in sorted((placed | withdrawn).items())
            if {n, name, *depends.get(n, ())} <= current
        }
        own = sources[name].raster
        self._follow(own)
        rasters = {n: source.raster for n, source in sources.items()}
        # If the canvas is full, it is the widest map that is left out.
        order = sorted(located, key=lambda n: (n != name, _width(rasters[n])))
        drawn, oversize = self._canvas.patches(rasters, {n: located[n] for n in order})
        patches = {n: drawn[n] for n in located if n in drawn}
        through = {n: set(depends.get(n, ())) - {name, EARLIER} for n in located}
        earlier = patches.pop(EARLIER, None)
        result = self._vote(patches, through, withdrawn.keys() & located.keys())

        levels = result.levels.trimmed()
        if earlier and EARLIER not in result.withdrawn:  # no vote; it shows where no other map does
            box = Box.enclosing([levels.box, earlier.box])
            cells = levels.on(box).cells
            levels = Grid(box, np.where(cells >= 0, cells, earlier.on(box).cells))
        reasons = places.reasons | dict.fromkeys(result.withdrawn, _WITHDRAWN) | oversize
        poses = {n: p for n, p in located.items() if n not in result.withdrawn | oversize.keys()}
        unplaced = {n: reasons.get(n, _UNTRIED) for n in sources if n not in poses}
        raster = self._framed(levels, own)
        return Picture(raster, frame, poses, unplaced, result.flagged, result.doubts)

    def _follow(self, own: Raster) -> None:
        """Lay the lattice on the robot's own cells, unless they are turned: Nav2 ignores a yaw."""
        resolution, (x, y, yaw) = own.resolution, own.origin
        if resolution != self._canvas.resolution:
            self._canvas = Canvas(resolution, Pose())
        rest = (round(math.remainder(metres, resolution), 6) for metres in (x, y))
        self._canvas.corner = Pose() if yaw else Pose(*rest)

    def _vote(
        self, patches: dict[str, Grid], through: dict[str, set[str]], withdrawn: set[str]
    ) -> Vote:
        last, terms = self._last, (list(patches), through, withdrawn)
        if not last or last[1] != terms or any(p is not last[0][n] for n, p in patches.items()):
            result = vote(patches, self._name, through, withdrawn, self._canvas.resolution)
            last = self._last = patches, terms, result
        return last[2]

    def _framed(self, levels: Grid, own: Raster) -> Raster:
        """With the unknown border of the robot's own map; the last raster itself if it is equal."""
        resolution, corner = self._canvas.resolution, self._canvas.corner
        shifted = Raster(own.levels, resolution, corner.inverse().compose(own.origin))
        box = Box.enclosing([levels.box, box_around(shifted, resolution)])
        origin = corner.compose(Pose(box.col * resolution, box.row * resolution))
        raster = Raster(levels.on(box).cells, resolution, origin)
        if not (self._raster and equal(self._raster, raster)):
            self._raster = raster
        return self._raster

"""Placed maps in; one map out, by the vote, with who is not believed."""

import math
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.cells import NOTHING, Box, Grid, trinary
from ..grid.pose import EDGE, Pose
from ..grid.resample import Raster, resample
from .fuse import Fused, fuse
from .layout import Layout

_STILL = 0.2  # cells by which a map's corner may move before it is drawn again


class Merged(NamedTuple):
    """The dictionaries go by the name of a map."""

    levels: Grid  # -1, 0 and 100
    poses: dict[str, Pose]  # of those that are placed, flagged or not
    flagged: dict[str, str]  # contradicted by the others, and so not in `levels`
    apart: dict[str, str]  # in `levels`, though its walls lie beside the others'
    unplaced: dict[str, str]
    fused: Fused  # the last vote
    voters: list[str]  # by its indices


class _Drawn(NamedTuple):
    raster: Raster
    corners: list[complex]
    patch: Grid


class Merger:
    """Merges a layout's maps on a lattice that starts at `corner`. It redraws only what changed."""

    def __init__(self, layout: Layout, resolution: float, corner: Pose | None = None) -> None:
        self.resolution = resolution
        self.corner = corner or Pose()
        self._layout = layout
        self._drawn: dict[str, _Drawn] = {}

    def merge(self, own: str | None = None) -> Merged:
        """Judge the maps, tell the layout whom to distrust, and hold the vote among the rest."""
        layout = self._layout
        self._drawn = {name: one for name, one in self._drawn.items() if name in layout.rasters}
        # Withdrawn maps still bear witness. Otherwise a liar would be cleared by their going.
        judged, oversize = self._patches(layout.placement.poses | layout.placement.withdrawn)
        fused, names = self._vote(judged, own), list(judged)
        flagged = {names[index]: why for index, why in fused.flagged.items()}
        layout.distrust(flagged)

        poses = {n: pose for n, pose in layout.placement.poses.items() if n not in oversize}
        patches, _ = self._patches({n: pose for n, pose in poses.items() if n not in flagged})
        if patches.keys() != judged.keys() - flagged or any(
            patch is not judged[name] for name, patch in patches.items()
        ):
            fused, names = self._vote(patches, own), list(patches)
            flagged |= {names[index]: why for index, why in fused.flagged.items()}
        unplaced = {
            name: oversize.get(name) or layout.why_not(name)
            for name in layout.rasters
            if name not in poses
        }
        apart = {names[index]: why for index, why in fused.apart.items()}
        box, levels = fused.levels.trimmed()
        return Merged(Grid(box, trinary(levels)), poses, flagged, apart, unplaced, fused, names)

    def _vote(self, patches: dict[str, Grid], own: str | None) -> Fused:
        box = Box.enclosing(patch.box for patch in patches.values())
        if not box.size:
            return Fused(NOTHING, NOTHING, {}, {}, {})
        index = list(patches).index(own) if own in patches else None
        return fuse(list(patches.values()), box, self.resolution, own=index)

    def _patches(self, poses: dict[str, Pose]) -> tuple[dict[str, Grid], dict[str, str]]:
        """The maps on the lattice, and why any of them cannot be."""
        patches: dict[str, Grid] = {}
        oversize = {}
        rasters = self._layout.rasters
        for name, pose in poses.items():
            source = _known_part(rasters[name], self.corner.inverse().compose(pose))
            corners = _corners(source, self.resolution)
            box = _box_round(corners) if source.levels.size else NOTHING.box
            if box is None or (
                Box.enclosing([box, *(p.box for p in patches.values())]).size > limits.MAP_CELLS
            ):
                oversize[name] = f"with it the merged map would be over {limits.MAP_CELLS:,} cells"
                continue
            old = self._drawn.get(name)
            if not (
                old
                and old.raster is rasters[name]
                and np.abs(np.subtract(old.corners, corners)).max() < _STILL
            ):
                patch = resample(source, box, self.resolution).trimmed() if box.size else NOTHING
                old = self._drawn[name] = _Drawn(rasters[name], corners, patch)
            patches[name] = old.patch
        return patches, oversize


def _known_part(raster: Raster, pose: Pose) -> Raster:
    box, levels = Grid.at(0, 0, raster.levels).trimmed()
    first = Pose(box.col * raster.resolution, box.row * raster.resolution)
    return Raster(levels, raster.resolution, pose.compose(raster.origin).compose(first))


def _corners(raster: Raster, resolution: float) -> list[complex]:
    """As x + iy, in cells of the lattice."""
    height, width = (side * raster.resolution for side in raster.levels.shape)
    return [
        complex(*raster.origin.apply(x, y)) / resolution for x in (0, width) for y in (0, height)
    ]


def _box_round(corners: list[complex]) -> Box | None:
    """None if they lie beyond the lattice's reach."""
    rows, cols = [corner.imag for corner in corners], [corner.real for corner in corners]
    if not all(abs(index) < limits.CELL_INDEX for index in rows + cols):
        return None
    row, col = math.floor(min(rows) + EDGE), math.floor(min(cols) + EDGE)
    return Box(row, col, math.ceil(max(rows)) - row + 1, math.ceil(max(cols)) - col + 1)

"""Maps at their poses, resampled onto one lattice."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.cells import NOTHING, Box, Grid
from ..grid.pose import EDGE, Pose
from ..grid.resample import Raster, resample

_STILL = 0.2  # cells by which a map's corner may move before it is drawn again


class _Drawn(NamedTuple):
    raster: Raster
    resolution: float
    corners: list[complex]
    patch: Grid


class Canvas:
    """A lattice that starts at `corner`. It redraws only what has changed or moved."""

    def __init__(self, resolution: float, corner: Pose | None = None) -> None:
        self.resolution = resolution
        self.corner = corner or Pose()
        self._drawn: dict[str, _Drawn] = {}

    def patches(
        self, rasters: Mapping[str, Raster], poses: Mapping[str, Pose]
    ) -> tuple[dict[str, Grid], dict[str, str]]:
        """The maps that have poses on the lattice, and why any of them cannot be."""
        self._drawn = {name: one for name, one in self._drawn.items() if name in rasters}
        patches: dict[str, Grid] = {}
        oversize = {}
        for name, pose in poses.items():
            source = known_part(rasters[name], self.corner.inverse().compose(pose))
            box = box_around(source, self.resolution) if source.levels.size else NOTHING.box
            whole = Box.enclosing([box, *(patch.box for patch in patches.values())])
            if whole.size > limits.MAP_CELLS:
                oversize[name] = f"with it the merged map would be over {limits.MAP_CELLS:,} cells"
                continue
            old, corners = self._drawn.get(name), _corners(source, self.resolution)
            if not (
                old
                and old.raster is rasters[name]
                and old.resolution == self.resolution
                and np.abs(np.subtract(old.corners, corners)).max() < _STILL
            ):
                patch = resample(source, box, self.resolution).trimmed() if box.size else NOTHING
                old = self._drawn[name] = _Drawn(rasters[name], self.resolution, corners, patch)
            patches[name] = old.patch
        return patches, oversize


def box_around(raster: Raster, resolution: float) -> Box:
    """The cells that a raster covers; the whole lattice if it lies beyond the lattice's reach."""
    corners, reach = _corners(raster, resolution), limits.CELL_INDEX
    rows, cols = [corner.imag for corner in corners], [corner.real for corner in corners]
    if not all(abs(index) < reach for index in rows + cols):
        return Box.around((0, 0), 2 * reach)
    row, col = math.floor(min(rows) + EDGE), math.floor(min(cols) + EDGE)
    return Box(row, col, math.ceil(max(rows) - EDGE) - row, math.ceil(max(cols) - EDGE) - col)


def known_part(raster: Raster, pose: Pose) -> Raster:
    """A map without its unknown border, in the frame in which its own lies at `pose`."""
    box, levels = Grid.at(0, 0, raster.levels).trimmed()
    first = Pose(box.col * raster.resolution, box.row * raster.resolution)
    return Raster(levels, raster.resolution, pose.compose(raster.origin).compose(first))


def _corners(raster: Raster, resolution: float) -> list[complex]:
    """As x + iy, in cells of the lattice."""
    height, width = (side * raster.resolution for side in raster.levels.shape)
    return [
        complex(*raster.origin.apply(x, y)) / resolution for x in (0, width) for y in (0, height)
    ]

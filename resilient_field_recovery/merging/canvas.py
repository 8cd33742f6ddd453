"""Runs at their warps, resampled onto one lattice. Only what has changed or moved is done again."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.ages import blocks_over, pooled
from ..grid.cells import NOTHING, Box, Grid, spread
from ..grid.mosaic import Mosaic, windows
from ..grid.pose import Pose
from ..grid.resample import (
    Raster,
    box_around,
    box_of,
    box_of_known,
    box_under,
    resample,
    resample_bent,
)
from ..grid.warp import Warp, moved
from ..voting.tolerance import tolerance_in_cells
from .atlas import Run, RunKey, Runs

_STILL = 0.2  # cells by which any part of a map may move before it is resampled again
_SEALED = 4  # cells over which one cell can affect the resampling of others


class MapLattice(NamedTuple):
    """The merged map's cells. They are never turned, since Nav2 ignores a map's yaw."""

    resolution: float
    corner: Pose  # of cell (0, 0)

    def raster(self, grid: Grid) -> Raster:
        return Raster.of(grid, self.resolution, self.corner)

    def box_of(self, raster: Raster, pose: Pose) -> Box:
        origin = self.corner.inverse().compose(pose).compose(raster.origin)
        return box_around(replace(raster, origin=origin), self.resolution)

    def point(self, place: complex) -> tuple[float, float]:
        """A place on the lattice in the merged map's frame, to the millimetre."""
        x, y = self.corner.apply(place.real, place.imag)
        return round(x, 3), round(y, 3)


class Layer(NamedTuple):
    """One run on the lattice."""

    run: Run
    warp: Warp  # from the run's frame to the lattice's, in which the corner is the origin
    cells: Mosaic = Mosaic()
    outline: Grid = NOTHING  # the same in cells as wide as the tolerance
    source: Raster | None = None  # what the cells were resampled from


class Canvas:
    """It keeps each run's last two layers, since the judge sees the maps both with a liar among
    them and without."""

    def __init__(self) -> None:
        self.lattice = MapLattice(0.0, Pose())
        self._layers: dict[RunKey, list[Layer]] = {}

    def layers(
        self, runs: Runs, warps: Mapping[RunKey, Warp], own: str
    ) -> tuple[dict[RunKey, Layer], dict[RunKey, str]]:
        """The runs on the lattice, and why any of them cannot be. The anchor's warp is first.

        The lattice is that of the own map, or else that of the first anchor.
        """
        (anchor, *others), layers, oversize = warps, {}, {}
        first = runs[anchor]
        if own and self.lattice != MapLattice(first.raster.resolution, first.corner):
            self.lattice, self._layers = MapLattice(first.raster.resolution, first.corner), {}
        elif not self.lattice.resolution:
            corner = first.raster.corner_at(warps[anchor].pose)
            self.lattice = MapLattice(first.raster.resolution, corner)
        self._layers = {key: kept for key, kept in self._layers.items() if key in runs}
        whole = first.changes.patch.box if own else NOTHING.box
        # If the canvas is full, it is the widest map that is left out.
        others.sort(
            key=lambda key: max(runs[key].raster.levels.shape) * runs[key].raster.resolution
        )
        for key in anchor, *others:
            run, warp = runs[key], warps[key].seen_from(self.lattice.corner)
            kept = self._layers.get(key, [])
            layer = next((one for one in kept if self._lies_alike(one, warp)), Layer(run, warp))
            rest, is_own = [one for one in kept if one is not layer], bool(own) and key == anchor
            source = self.lattice.raster(run.changes.patch) if is_own else run.raster
            fresh = layer.source is not None and layer.source.levels is source.levels
            box = layer.cells.box if fresh else self._box_of(source, layer.warp, whole)
            if (needed := Box.enclosing([whole, box])).size > limits.MAP_CELLS:
                oversize[key] = _too_large(needed, self.lattice.resolution)
                continue
            layers[key] = (layer if fresh else self._resampled(layer, source, box))._replace(
                run=run
            )
            whole = Box.enclosing([whole, layers[key].cells.box])
            self._layers[key] = [layers[key], *rest[:1]]
        return layers, oversize

    def keep_only_the_last(self) -> None:
        self._layers = {key: kept[:1] for key, kept in self._layers.items()}

    def _box_of(self, source: Raster, warp: Warp, whole: Box) -> Box:
        """The known cells are traced only if the box round them all would not fit."""
        box = box_under(source.known_part(), warp, self.lattice.resolution)
        if Box.enclosing([whole, box]).size > limits.MAP_CELLS:
            return box_of_known(source, warp, self.lattice.resolution).dilated(1).overlap(box)
        return box

    def _lies_alike(self, layer: Layer, warp: Warp) -> bool:
        points = layer.run.raster.spread(50 if warp.grid or layer.warp.grid else 2)
        shift = np.abs(layer.warp.apply(points) - warp.apply(points)).max()
        return bool(shift < _STILL * self.lattice.resolution)

    def _resampled(self, old: Layer, source: Raster, box: Box) -> Layer:
        whole, last = Grid.at(0, 0, source.levels), old.source and old.source.among(source)
        if last and last.box.overlap(whole.box) == last.box:
            changed = source.part(last.differing(whole).dilated(_SEALED))
            known = Box.enclosing([box, old.cells.box])
            box = box_under(changed, old.warp, self.lattice.resolution).overlap(known)
            box = box.dilated(_SEALED)
        else:
            old = Layer(old.run, old.warp)
        cells = old.cells.pasted(self._parts(source, old.warp, box))
        side = tolerance_in_cells(self.lattice.resolution)
        outline = old.outline.on(blocks_over(cells.box, side))
        outline = Grid(outline.box, outline.cells.copy())
        for part in windows([blocks_over(box, side).overlap(outline.box)], 128):
            fine = cells.on(Box(*(side * number for number in part)))
            outline.cropped(part).cells[:] = pooled(fine, side, np.maximum).cells
        return Layer(old.run, old.warp, cells, outline, source)

    def _parts(self, source: Raster, warp: Warp, box: Box) -> Iterator[Grid]:
        cell = self.lattice.resolution
        for window in windows([box], 1024):
            if warp.grid:
                around = window.dilated(_SEALED)
                points = warp.undo(spread(around, cell, 50))
                under = moved(source.origin.inverse(), points) / source.resolution
                part = source.part(box_of(under).dilated(_SEALED))
                grid = resample_bent(part, warp, around, cell) if part.levels.size else NOTHING
                yield grid.on(window)
            else:
                yield resample(
                    replace(source, origin=warp.pose.compose(source.origin)), window, cell
                )


def _too_large(box: Box, cell: float) -> str:
    return (
        f"with it the merged map would be over {limits.MAP_CELLS:,} cells: "
        f"{box.width * cell:,.0f} x {box.height * cell:,.0f} m, in cells of {cell:g} m. If it does "
        "belong there, set a coarser resolution"
    )

"""Keeping the places of the current run on their walls, which SLAM moves when it closes a loop."""

from dataclasses import replace

from ..grid.cells import Box
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..merging.atlas import has_only_grown
from ..registration import align, grade
from ..registration.walls import find_walls
from ..wire.tiles.record import Naming
from .holdings import HeldRun
from .upkeep import Edit

_AROUND = 5.0  # metres from a place, each way, of the walls that hold it
_MOVED = 0.05  # metres or radians, from which a place is signed again


class Ties:
    def __init__(self, *, rigid: bool) -> None:
        self._rigid = rigid
        self._around: dict[Naming, Raster] = {}  # each place's part of the map, when it was tied
        self._last: tuple[object, object] = None, None  # the map and the places last looked at

    def edits(self, run: HeldRun | None, raster: Raster) -> list[Edit]:
        """`raster` is the run's newest map."""
        if not run or (self._last[0] is raster and self._last[1] == run.record.namings):
            return []
        self._last, before, self._around = (raster, run.record.namings), self._around, {}
        namings = tuple(self._followed(one, before.get(one), raster) for one in run.record.namings)
        moved = namings != run.record.namings
        return [Edit(run, run.record._replace(namings=namings))] * moved

    def _followed(self, naming: Naming, then: Raster | None, raster: Raster) -> Naming:
        if not (pose := naming.pose):
            return naming
        if then and (walls := find_walls(then)).length >= grade.LEAST:
            self._around[naming] = then  # also if it moves, since that may not be signed
            if has_only_grown(then, raster):
                return naming
            now = find_walls(_part(raster, pose, _AROUND + align.START_REACH))
            if now.length >= grade.LEAST:
                fit = align.refine(now, walls, Pose(), rigid=self._rigid)
                moved = fit.pose.compose(pose).wrapped()
                if grade.borne_out(fit) and not moved.is_near(pose, _MOVED, _MOVED):
                    naming, pose = naming._replace(pose=moved), moved
        self._around[naming] = _part(raster, pose, _AROUND)
        return naming


def _part(raster: Raster, pose: Pose, metres: float) -> Raster:
    x, y, _ = raster.origin.inverse().compose(pose)
    row, col, side = (round(one / raster.resolution) for one in (y, x, 2 * metres))
    part = raster.part(Box.around((row, col), side))
    return replace(part, levels=part.levels.copy())

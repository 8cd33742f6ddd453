"""The atlas: every run that is held. A run is one robot's SLAM, from its start to its stop."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from ..grid.ages import NO_AGE, UNDATED, Ages
from ..grid.cells import WALL, Array, Grid, as_read
from ..grid.pose import Pose
from ..grid.resample import Raster, box_around, resample
from ..registration.grade import LEAST
from ..registration.walls import Walls, find_walls
from ..voting.dating import Changes
from ..voting.tolerance import TOLERANCE

_SAME = 0.7  # walls have stayed if this share of them still has a wall within the tolerance
# A loop closure keeps this share of a map's area, and leaves in place this share of its walls,
# those nearest to the frame's origin: SLAM holds its first pose still.
_AREA_KEPT, _START = 0.8, 0.1
_UNMOVED = 0.98  # of the walls; if so many are within a cell of where they were, matches still hold
_PROBES = 1000  # walls tried


class RunKey(NamedTuple):
    robot: str
    run: int  # a robot's later runs have higher numbers


@dataclass(frozen=True, eq=False)
class Run:
    """One run's map at one moment. Its cells are -1, 0 and 100, and must not change."""

    key: RunKey
    raster: Raster
    generation: int  # changes when its walls move, which makes its matches void
    frame_id: str = ""
    restarted: bool = False  # whether this is no longer the frame that its robot began in
    finished: bool = False  # whether its robot has begun another
    prior: bool = False  # whether it is a map that the user gave, and no robot's
    corner: Pose = Pose()  # noqa: RUF009  # of the lattice of `changes`, in its frame
    changes: Changes = Changes(1.0)  # noqa: RUF009
    began: float = NO_AGE
    ages: Ages = UNDATED  # once it is finished

    @cached_property
    def walls(self) -> Walls:
        return find_walls(self.raster)

    @cached_property
    def floor(self) -> float:
        """Square metres."""
        return self.raster.floor()

    @property
    def has_walls(self) -> bool:
        """Whether it has enough wall to be compared."""
        return self.walls.length >= LEAST


class Mark(NamedTuple):
    """Enough of a run to tell later how much it has changed, without holding on to its cells."""

    generation: int
    floor: float
    alterations: int


Runs = Mapping[RunKey, Run]
Marks = Mapping[RunKey, Mark]


class Atlas:
    """`runs` is replaced whole, and so may be read from any thread.

    If the maps are `live`, it notes when their walls come and go. It does so for the map of the
    robot `own` on a lattice that is square to its frame, and that the merged map then has too.
    """

    def __init__(self, own: str, *, live: bool) -> None:
        self.runs: Runs = {}
        self._own, self._live = own, live
        self._numbers: dict[str, int] = {}
        self._generations, self._lock = count(1), threading.Lock()

    def update(
        self,
        robot: str,
        raster: Raster,
        frame_id: str = "",
        *,
        restarted: bool = False,
        prior: bool = False,
        now: float = NO_AGE,
        ages: Ages = UNDATED,
        number: int = 0,
        began: float = NO_AGE,
        anew: bool = False,
    ) -> Run:
        """Take a robot's newest map, and return its run. `ages` are those of a stored map.

        A map whose walls have stayed has grown. One whose first walls and area have stayed has
        closed a loop. Any other begins a new run, and so does one that is to begin `anew`, or whose
        robot says that it has restarted. If that run is given a `number`, the last one is kept.
        """
        last, raster = current(self.runs).get(robot), replace(raster, levels=as_read(raster.levels))
        if not last or anew or (restarted and not last.restarted):
            grown = closed = False
        elif last.frame_id == frame_id and last.raster.same(raster):
            return last
        else:
            stayed = _stayed(last.raster, raster, TOLERANCE)
            first = stayed[: math.ceil(_START * stayed.size)]
            grown = bool(stayed.mean() >= _SAME)
            closed = not grown and first.mean() >= _SAME
            closed = closed and raster.area() > _AREA_KEPT * last.raster.area()
        if last and (grown or closed):
            grown &= raster.resolution == last.raster.resolution
            generation = last.generation if grown else next(self._generations)
            run = replace(last, raster=raster, frame_id=frame_id, generation=generation)
        else:
            key = RunKey(robot, number or self._numbers.get(robot, 0) + 1)
            if last and number:
                self.put(replace(last, finished=True, changes=Changes(1.0)))
            run = Run(key, raster, next(self._generations), frame_id, restarted or bool(last))
            run, last = replace(run, prior=prior, began=began), None
        run = self._dated(run, last, now, ages) if self._live or robot == self._own else run
        self.put(run)
        return run

    def put(self, run: Run) -> None:
        """Hold a run. Unless it is finished, it takes the place of its robot's current one."""
        robot, number = run.key
        with self._lock:
            self._numbers[robot] = max(number, self._numbers.get(robot, 0))
            others = {
                key: one
                for key, one in self.runs.items()
                if key == run.key or key.robot != robot or one.finished or run.finished
            }
            self.runs = others | {run.key: run}

    def put_finished(self, key: RunKey, raster: Raster, ages: Ages, *, restarted: bool) -> None:
        """Hold a finished run, or several as one map. Its matches hold if its walls have stayed."""
        last = self.runs.get(key)
        same = last and have_stayed(last.raster, raster)
        generation = last.generation if last and same else next(self._generations)
        self.put(Run(key, raster, generation, restarted=restarted, finished=True, ages=ages))

    def remove(self, key: RunKey) -> None:
        with self._lock:
            self.runs = {other: run for other, run in self.runs.items() if other != key}

    def _dated(self, run: Run, last: Run | None, now: float, ages: Ages) -> Run:
        """SLAM moves a growing map's origin by parts of a cell. The lattice stays where it was."""
        raster, cell = run.raster, run.raster.resolution
        yaw = 0.0 if run.key.robot == self._own else raster.origin.yaw
        if cell < 0.001:  # no robot's; a block would have too many cells
            return run
        if last and (last.corner.yaw, last.changes.resolution) == (yaw, cell):
            grid = _on_lattice(raster, last.corner)
            redrawn = run.generation != last.generation
            return replace(run, changes=last.changes.read(grid, now, redrawn=redrawn))
        corner = Pose(yaw=yaw).compose(raster.corner_at(Pose(yaw=-yaw)))
        grid = _on_lattice(raster, corner)
        changes = Changes.of(grid, cell, ages) if now == NO_AGE else Changes(cell).read(grid, now)
        return replace(run, corner=corner, changes=changes)


def current(runs: Runs) -> dict[str, Run]:
    """Each robot's run that is not finished."""
    return {key.robot: run for key, run in runs.items() if not run.finished}


def generations_of(runs: Runs) -> dict[RunKey, int]:
    return {key: run.generation for key, run in runs.items()}


def have_stayed(last: Raster, now: Raster, share: float = _SAME) -> bool:
    """Whether most of a map's walls are in another, so that the two have one frame."""
    return bool(_stayed(last, now, TOLERANCE).mean() >= share)


def has_only_grown(last: Raster, now: Raster) -> bool:
    """Whether next to all of them are."""
    return bool(_stayed(last, now, 0.0).mean() >= _UNMOVED)


def has_shifted(last: Run, new: Run) -> bool:
    """Whether enough wall has come, gone or moved to change where a map lies among the others."""
    one, other = last.raster, new.raster
    return one is not other and not (has_only_grown(one, other) and has_only_grown(other, one))


def marks_of(runs: Runs) -> Marks:
    return {
        key: Mark(run.generation, run.floor, run.changes.alterations) for key, run in runs.items()
    }


def has_leapt(last: Marks, now: Marks) -> bool:
    """Whether a run has come, gone or moved; or has gained or lost much floor at once."""
    return last.keys() != now.keys() or any(
        one.generation != other.generation or one.floor < _AREA_KEPT * other.floor
        for key, mark in now.items()
        for one, other in ((mark, last[key]), (last[key], mark))
    )


def _on_lattice(raster: Raster, corner: Pose) -> Grid:
    """Its very cells, moved by less than half a cell, unless it is turned against the lattice."""
    origin, cell = corner.inverse().compose(raster.origin), raster.resolution
    if not origin.yaw:
        return Grid.at(round(origin.y / cell), round(origin.x / cell), raster.levels)
    return resample(turned := replace(raster, origin=origin), box_around(turned, cell), cell)


def _stayed(last: Raster, now: Raster, metres: float) -> Array:
    """Which of a sample of the last walls are still there, from the frame's origin outwards: within
    these metres, or a cell. Of under a metre of wall nothing can be told."""
    walls = np.flatnonzero(last.levels >= WALL)
    if (few := walls.size * last.resolution < 1) or not now.levels.size:
        return np.array([few])
    rows, cols = np.divmod(walls[:: max(1, walls.size // _PROBES)], last.levels.shape[1])
    x, y = last.origin.apply((cols + 0.5) * last.resolution, (rows + 0.5) * last.resolution)
    outwards = np.argsort(np.hypot(x, y))
    x, y = now.origin.inverse().apply(x[outwards], y[outwards])
    cells = min(math.floor(metres / now.resolution + 1.25), 10)
    near = np.arange(-cells, cells + 1)
    grid, points = Grid.at(0, 0, now.levels), (x + 1j * y) / now.resolution
    stayed = grid.under(points) >= WALL
    around = points[~stayed, None] + (near + 1j * near[:, None]).ravel()
    stayed[~stayed] = (grid.under(around) >= WALL).any(axis=1)
    return stayed

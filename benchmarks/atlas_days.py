"""A team's days in a building whose furniture moves. Each day's SLAM maps have another bend."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resilient_field_recovery.grid.cells import Array, as_read
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, box_around, resample
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.map_team import MapTeam, unkeyed
from resilient_field_recovery.lab.survey import scans_along, slam_map, tour
from resilient_field_recovery.lab.ways import Ways
from resilient_field_recovery.merging.saved import raster_of

from .merge_maps import CELL, DATA

NAMES = "abc"
_MOVES = 0.1  # of the furniture, each night
_PER_PIECE = 8.0  # square metres of floor
_FIRST, _ERRANDS = 14, 4  # goals of a robot on the first day, and on each later one
_BEND = 0.2  # metres, RMS, that no pose of the whole map can take away
_DOCK_ERROR = 0.03  # metres and radians
_MORNING = 1_750_000_000  # Unix seconds

Bend = Callable[[Array], Array]


class Drive(NamedTuple):
    """One robot's day. Its frame begins where it wakes."""

    start: Pose  # in the building
    maps: list[Raster]  # before it moves, half way, and in the evening
    end: Pose  # in its own frame
    carry: Bend  # takes true points to that frame


class Floor:
    def __init__(self, plan: str, seed: int, docks: int = len(NAMES)) -> None:
        """`plan` is a map's path within the shared data, without its suffix."""
        self.rng = rng = np.random.default_rng(seed)
        raster = raster_of(DATA / f"{plan}.yaml", plan).known_part()
        upright = Raster(as_read(raster.levels), raster.resolution, Pose())
        self.plan = resample(upright, box_around(upright, CELL), CELL).cells
        self._ways = ways = Ways(self.plan, CELL)
        self.docks = [self.spot() for _ in range(docks)]
        taken = np.array([complex(x, y) for x, y, _ in self.docks])
        away = np.abs((ways.points @ [1, 1j])[:, None] - taken).min(axis=1) > 1.5
        self._roomy = ways.points[(ways.clearance > 1.1) & away]
        count = round((self.plan == 0).sum() * CELL**2 / _PER_PIECE)
        self._pieces = np.column_stack(
            [rng.choice(self._roomy, count), rng.uniform(0.15, 0.45, (count, 2))]
        )

    def spot(self) -> Pose:
        """A pose near a wall, as a dock has."""
        ways = self._ways
        beside = ways.points[(ways.clearance > 0.4) & (ways.clearance < 0.7)]
        return Pose(*self.rng.choice(beside), self.rng.uniform(-math.pi, math.pi))

    def near(self, dock: Pose) -> Pose:
        """Where a robot stands that has docked."""
        return dock.compose(Pose(*self.rng.normal(0, _DOCK_ERROR, 3)))

    def overnight(self) -> None:
        moved = self.rng.random(len(self._pieces)) < _MOVES
        self._pieces[moved, :2] = self.rng.choice(self._roomy, moved.sum())

    @property
    def levels(self) -> Array:
        levels = self.plan.copy()
        for x, y, across, up in np.rint(self._pieces / CELL).astype(int):
            levels[y - up : y + up, x - across : x + across] = 100
        return levels

    def drive(
        self, start: Pose, goals: int, *, first: bool = False, by: Sequence[Pose] = ()
    ) -> Drive:
        """To so many random goals, past the poses `by`, and back. The `first` tour takes them in a
        short order."""
        rng, levels, bend = self.rng, self.levels, self.bend()
        errands = [tuple(point) for point in rng.choice(self._ways.points, goals)]
        errands += [dock[:2] for dock in by]
        errands.sort(
            key=lambda point: math.atan2(*(point - self._ways.points.mean(axis=0))) if first else 0
        )
        way = tour(levels, CELL, [start[:2], *errands, start[:2]], 1.0) if goals else []
        end = self.near(start)
        scans = [
            (_drawn(pose, bend), scan)
            for pose, scan in scans_along(levels, CELL, [start, *way, end], rng)
        ]
        frame, counts = scans[0][0], (1, len(scans) // 2 + 1, len(scans))
        maps = [slam_map(scans[:count], frame, CELL) for count in counts]
        back = frame.inverse()
        return Drive(start, maps, back.compose(scans[-1][0]), lambda at: moved(back, bend(at)))

    def bend(self) -> Bend:
        """A smooth map of the plane that keeps angles, as a SLAM's drift nearly does."""
        points = self._ways.points @ [1, 1j]
        middle, size = points.mean(), np.abs(points - points.mean()).max()
        square, cube = self.rng.normal(size=(2, 2)) @ [1, 1j]

        def offsets(at: Array) -> Array:
            return square * ((at - middle) / size) ** 2 + cube * ((at - middle) / size) ** 3

        arms = points - middle
        shift, turn = offsets(points).mean(), np.vdot(arms, offsets(points)) / np.vdot(arms, arms)
        scale = _BEND / np.sqrt(np.mean(np.abs(offsets(points) - shift - turn * arms) ** 2))
        return lambda at: at + scale * (offsets(at) - shift - turn * (at - middle))


def _drawn(pose: Pose, bend: Bend) -> Pose:
    here, ahead = bend(complex(pose.x, pose.y) + np.array([0, 0.1]))
    return Pose(here.real, here.imag, pose.yaw + float(np.angle(ahead - here)))


def drives(floor: Floor, day: int) -> list[Drive]:
    return [
        floor.drive(dock, _ERRANDS if day > 1 else _FIRST, first=day == 1) for dock in floor.docks
    ]


def switched_on(store: Path, day: int, names: Sequence[str] = NAMES) -> MapTeam:
    boot = (_MORNING + day * 86_400) * 10**9
    return MapTeam([unkeyed(name, boot, store=store) for name in names], combinations(names, 2))

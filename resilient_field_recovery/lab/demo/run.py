"""Robots wake at unknown places on a generated floor, and one of them lies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...grid.cells import Array, Grid
from ...grid.pose import Pose
from ...grid.resample import Raster, resample
from ...merging.merged import Merged
from ...settings import setting
from ..analysis.routes import Routes, Score
from ..map_team import MapTeam, unkeyed
from ..survey import Scans, scans_along, slam_map, tour, with_false_walls
from ..terrain import floor_plan

RESOLUTION = 0.05
_MOMENTS, _INTERVAL = 24, 5.0  # maps from each robot's SLAM, and the seconds between them
_STEP = 0.5  # metres between scans
# The rooms that each robot visits, as (column, row) of the floor's four by three.
_ROUTES = {
    "a": [(0, 0), (0, 1), (1, 1), (1, 0), (2, 0)],
    "b": [(3, 0), (3, 1), (2, 0), (2, 1), (1, 1), (1, 0)],
    "c": [(3, 2), (2, 2), (1, 2), (0, 2), (0, 1), (1, 1), (2, 1)],
    "d": [(2, 2), (2, 1), (1, 1), (1, 0), (2, 0), (3, 1)],
}
WATCHED, LIAR, LIES_FROM = "a", "d", 85  # seconds


@dataclass(frozen=True, kw_only=True)
class DemoSettings:
    """The demonstration."""

    out: str = setting("team_map_demo", "the folder for the animation and the map")
    seed: int = setting(0, "draws the floor and the robots' headings", 0, 2**63 - 1)


class Moment(NamedTuple):
    seconds: float
    maps: dict[str, Raster]  # as each robot tells it, in its own frame
    robots: dict[str, Pose]  # each in its own frame
    merged: Merged  # the watched robot's


class Demo:
    """Four robots in a line on the radio, each with a SLAM frame that starts where it woke."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.plan: Array = floor_plan(RESOLUTION, rng)
        height, width = np.multiply(self.plan.shape, RESOLUTION)
        self.frames: dict[str, Pose] = {}
        self._scans: dict[str, Scans] = {}
        for name, rooms in _ROUTES.items():
            # Each room is seen from both sides of its crate.
            goals = [
                ((col + along) * width / 4, (row + along) * height / 3)
                for col, row in rooms
                for along in (0.3, 0.7)
            ]
            poses = tour(self.plan, RESOLUTION, goals, _STEP)
            heading = 0.0 if name == WATCHED else rng.uniform(-math.pi, math.pi)
            self.frames[name] = poses[0]._replace(yaw=heading)
            self._scans[name] = scans_along(self.plan, RESOLUTION, poses, rng)
        self.team = MapTeam(map(unkeyed, _ROUTES), pairwise(_ROUTES))

    def play(self) -> Iterator[Moment]:
        """The last two moments are for the newest maps to cross the team."""
        for index in range(1, _MOMENTS + 3):
            maps, robots = {}, {}
            for name, scans in self._scans.items():
                seen = scans[: math.ceil(len(scans) * index / _MOMENTS)]
                maps[name] = slam_map(seen, self.frames[name], RESOLUTION)
                robots[name] = self.frames[name].inverse().compose(seen[-1][0])
                if name == LIAR and index * _INTERVAL >= LIES_FROM:
                    maps[name] = with_false_walls(maps[name])
                self.team.robots[name].measure(maps[name], f"{name}/map")
            self.team.run(_INTERVAL, [WATCHED])
            if merged := self.team.robots[WATCHED].merger.merged:
                yield Moment(index * _INTERVAL, maps, robots, merged)

    def score(self, raster: Raster) -> Score:
        """Of a map in the watched robot's frame, against the floor plan."""
        plan = Grid.at(0, 0, self.plan)
        origin = self.frames[WATCHED].compose(raster.origin)
        placed = resample(Raster(raster.levels, raster.resolution, origin), plan.box, RESOLUTION)
        return Routes(plan, RESOLUTION).score(placed)

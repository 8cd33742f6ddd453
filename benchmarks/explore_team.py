"""A team that explores a floor plan by itself, each robot with the real `team_map` and explorer."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from resilient_field_recovery.exploring.explorer import Explorer, Scene
from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.masks import within
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.map_team import MapTeam, finish, unkeyed
from resilient_field_recovery.lab.ways import Ways

from .atlas_days import Floor
from .explore_robot import Body
from .merge_maps import CELL

TICK = 0.5  # seconds
# Seconds between SLAM's maps; between a robot's drawings; and between its matching and judging.
_SLAM, _DRAW, _MERGE = 2.0, 4.0, 12.0
_REACHED = 0.2  # metres, the radius of the robot that says which floor can be reached
_APART = 0.9  # metres between robots that start together
_RIGHT = 1.5  # metres by which a team-mate's floor may be out of place, and still count

# What a liar says, from the time, its body and its true map: a map and a pose.
Lie = Callable[[float, Body, Raster], tuple[Raster, Pose]]


class Outcome(NamedTuple):
    """Times are seconds, and infinite if that never came."""

    to_90: float  # until every honest robot's map has this much of the floor
    to_99: float
    to_done: float
    floor: float  # the least share that a robot has at the end
    metres: float
    twice: float  # the share of the floor that two robots have mapped
    thrice: float


def nearest_frontier(roadmap, metres: Array, nodes: Array, mates) -> Array:
    """The baseline's cost."""
    return metres[nodes]


def starts_in(floor: Floor, levels: Array, count: int, *, together: bool) -> list[Pose]:
    ways, points = Ways(levels, CELL), []
    order = np.argsort(ways.to(ways.nearest(*floor.spot()[:2]))[0])
    for point in ways.points[order if together else floor.rng.permutation(order)]:
        if all(math.dist(point, other) > _APART for other in points):
            points.append(point)
        if len(points) == count:
            break
    return [Pose(*point, floor.rng.uniform(-math.pi, math.pi)) for point in points]


class Expedition:
    """With an odd seed the floor has furniture. `glass` marks cells that no lidar sees, and
    `options` are the explorer's."""

    def __init__(
        self, plan: str, seed: int, robots: int, *, together: bool = True, glass=None, **options
    ) -> None:
        floor = Floor(plan, seed)
        self.levels = levels = floor.levels if seed % 2 else floor.plan
        starts = starts_in(floor, levels, robots, together=together)
        names = [f"robot_{index}" for index in range(robots)]
        self.bodies = {
            name: Body(levels, start, floor.bend(), floor.rng, glass)
            for name, start in zip(names, starts, strict=True)
        }
        self.explorers = {name: Explorer(name, **options) for name in names}
        robots = [unkeyed(name, start_together=together) for name in names]
        self.radio = MapTeam(robots, combinations(names, 2))
        self.lies: dict[str, Lie] = {}
        self.now, self.paths = 0.0, {name: [] for name in names}

        parts, _ = ndimage.label(~within(levels != 0, _REACHED / CELL))
        mine = parts == parts[int(starts[0].y / CELL), int(starts[0].x / CELL)]
        rows, cols = np.nonzero(within(mine, _REACHED / CELL)[::3, ::3])
        self.floor = (3 * cols + 0.5 + 1j * (3 * rows + 0.5)) * CELL
        self._floor_of = {name: body.own(self.floor) for name, body in self.bodies.items()}

    @property
    def honest(self) -> list[str]:
        return [name for name in self.explorers if name not in self.lies]

    def step(self) -> None:
        true = {name: complex(body.true(np.array(body.at))) for name, body in self.bodies.items()}
        for name, robot in self.radio.robots.items():
            body = self.bodies[name]
            body.scan()
            self.paths[name].append(true[name])
            if not self.now % _SLAM:
                raster, robot.pose = body.slam_map(), body.pose
                if name in self.lies:
                    raster, robot.pose = self.lies[name](self.now, body, raster)
                robot.measure(raster, "map")
            elif name not in self.lies:
                robot.pose = body.pose
        if not self.now % 1:
            self.radio.talk(1)
        for name in self.honest:
            robot, body, explorer = self.radio.robots[name], self.bodies[name], self.explorers[name]
            if self.now % _MERGE == 1:
                finish(robot)
            elif self.now % _DRAW == 1:
                robot.unpack()
                robot.merger.draw(thorough=False)
            if merged := robot.merger.merged:
                mates = {n: complex(x, y) for n, (x, y, _) in robot.mates(merged).items()}
                explorer.step(self.now, Scene(merged.raster, body.pose, mates, merged.to_look_at))
                others = body.own(np.array([at for n, at in true.items() if n != name], complex))
                body.drive(explorer.errand and explorer.errand.goal, merged.raster, others, TICK)
        self.now += TICK

    def read_by(self, name: str) -> Array:
        return self.bodies[name].drawn.under(self._floor_of[name] / CELL) >= 0

    def known_to(self, name: str) -> Array:
        """The floor that is on a robot's team_map, near its true place, because a robot has truly
        read it. So what a liar invents does not count."""
        known, merged = np.zeros(self.floor.size, bool), self.radio.robots[name].merger.merged
        for other in {name, *merged.used} if merged else ():
            there, raster = merged.warps[other].apply(self._floor_of[other]), merged.raster
            cells = Grid.at(0, 0, raster.levels).under(moved(raster.origin.inverse(), there) / CELL)
            in_place = np.abs(there - self._floor_of[name]) < _RIGHT
            known |= self.read_by(other) & (cells >= 0) & in_place
        return known

    def run(self, limit: float = 6000.0) -> Outcome:
        times, share = {0.9: math.inf, 0.99: math.inf}, 0.0
        while self.now < limit and not self.is_done():
            self.step()
            if self.now % _SLAM == TICK:
                share = min(self.known_to(name).mean() for name in self.honest)
                times = {k: min(t, self.now) if share >= k else t for k, t in times.items()}
        readers = np.sum([self.read_by(name) for name in self.bodies], axis=0)
        metres = sum(body.metres for body in self.bodies.values())
        done = self.now if self.is_done() else math.inf
        twice, thrice = (float((readers >= count).mean()) for count in (2, 3))
        return Outcome(*times.values(), done, float(share), metres, twice, thrice)

    def switch_off(self, name: str) -> None:
        """It stays where it is, and in the way."""
        del self.radio.robots[name], self.explorers[name]

    def is_done(self) -> bool:
        return all(self.explorers[name].status == "done" for name in self.honest)

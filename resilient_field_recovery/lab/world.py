"""Worlds: the truth, where the robots are, what they would honestly read, and their links."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..grid.cells import WALL, Array, Box, Grid
from ..grid.pose import Pose, cell_at
from ..grid.scans.mapper import ScanMapper
from .lidar import cast
from .placement import links_within
from .scenario import Scenario, Stream
from .wander import steer


@dataclass(kw_only=True)
class World:
    """A world in which nothing moves. `truth` and `patches` hold levels."""

    truth: Grid
    resolution: float
    origin: Pose = field(default_factory=Pose)  # of the truth's first cell, for saved maps
    window: int
    patch_side: int
    compromised: Array
    positions: Array
    centres: Array  # of the windows
    edges: Array
    patches: list[Grid]
    radio_range: float = 0.0  # metres, if links follow the robots

    @property
    def robots(self) -> int:
        return len(self.compromised)

    @property
    def moving(self) -> bool:
        return False

    def advance(self) -> None:
        """Let one round pass."""

    def centre(self, robot: int) -> tuple[int, int]:
        row, col = self.centres[robot].tolist()
        return row, col

    def windows(self) -> list[Box]:
        return [Box.around(self.centre(robot), self.window) for robot in range(self.robots)]


@dataclass(kw_only=True)
class DrivenWorld(World):
    """Robots wander, and build their patches from noisy scans as `scan_to_patch` does."""

    scenario: Scenario
    lidar_range: float
    parked: bool = False

    def __post_init__(self) -> None:
        self._round = 0
        self._rng = self.scenario.rng(Stream.LIDAR)
        self._mappers = [ScanMapper(self.resolution, self.scenario.memory) for _ in self.positions]
        self.poses = [
            Pose((col + 0.5) * self.resolution, (row + 0.5) * self.resolution, yaw)
            for (row, col), yaw in zip(
                self.positions.tolist(), self._rng.uniform(-3, 3, self.robots).tolist(), strict=True
            )
        ]
        self._commands = [(0.0, 0.0)] * self.robots
        self.advance()

    @property
    def moving(self) -> bool:
        return True

    def advance(self) -> None:
        now = self._round / self.scenario.rate
        self._round += 1
        if not self.parked:
            self.poses = list(map(self._drive, self.poses, self._commands))
        self.positions = np.array([cell_at(p.x, p.y, self.resolution) for p in self.poses])
        self.centres = self.positions
        self.edges = links_within(self.positions, self.radio_range / self.resolution)
        self.patches = []
        for robot, (pose, mapper) in enumerate(zip(self.poses, self._mappers, strict=True)):
            exact = cast(self.truth.cells, self.resolution, pose, self.lidar_range)
            noise = self._rng.normal(0, self.scenario.lidar_noise, len(exact.ranges))
            scan = exact._replace(ranges=exact.ranges + noise)
            mapper.add(scan, pose, Box.around(self.centre(robot), self.window), now)
            self.patches.append(mapper.patch(now))
            self._commands[robot] = steer(scan)

    def _drive(self, pose: Pose, command: tuple[float, float]) -> Pose:
        seconds = min(1 / self.scenario.rate, 0.4)  # longer steps would jump walls
        moved = pose.compose(Pose(command[0] * seconds, 0.0, command[1] * seconds))
        body = Box.around(cell_at(moved.x, moved.y, self.resolution), 3)
        under = self.truth.on(body).cells
        if ((under < 0) | (under >= WALL)).any():  # an edge that the lidar cannot see
            return pose._replace(yaw=pose.yaw + math.pi / 3)
        return moved

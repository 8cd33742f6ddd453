"""The world node: it publishes each robot's true patch."""

from collections.abc import Sequence

from nav_msgs.msg import OccupancyGrid

from ...ros.common.messages import grid_message, latched
from ...ros.common.node import Options, PackageNode
from ..team import Team


class WorldNode(PackageNode):
    """A patch goes to `patch`, or to `true_patch` where an adversary stands in the way."""

    def __init__(self, name: str, team: Team, robots: Sequence[int]) -> None:
        super().__init__(name, Options(lean=True))
        self._team = team
        self._round = 1
        self._patches = {
            robot: self.create_publisher(
                OccupancyGrid,
                f"/{team.names[robot]}/{'true_patch' if team.sensor_attacked(robot) else 'patch'}",
                latched(),
            )
            for robot in robots
        }
        self._publish()
        if team.world.moving:
            self.every(1 / team.scenario.rate, self._advance)

    def _advance(self) -> None:
        if self._round < self._team.scenario.rounds:
            self._round += 1
            self._team.world.advance()
            self._publish()

    def _publish(self) -> None:
        team, stamp = self._team, self.get_clock().now().to_msg()
        for robot, publisher in self._patches.items():
            patch = team.world.patches[robot]
            publisher.publish(grid_message(patch, team.checker.resolution, "map", stamp))

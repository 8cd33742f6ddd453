"""The nodes that act on a SLAM team's world: one drives each robot, and one drops a box."""

import subprocess
from collections.abc import Mapping

from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan

from ...grid.pose import Pose
from ...ros.common.messages import best_effort, latched, planar, seconds, take_waiting
from ...ros.common.node import Options, PackageNode
from ...ros.common.subscribe import Polled
from ...ros.scan_to_patch.laser import scan_of
from ..gazebo.box import drop_command, place_ahead
from ..patrol import Patrol
from ..ways import Ways
from .wander import WanderNode


class PatrolNode(WanderNode):
    """The only reader of `true_pose`. It sets off once SLAM runs. `origin` is the floor plan's."""

    def __init__(self, options: Options, patrol: Patrol, origin: Pose) -> None:
        super().__init__(options)
        self.patrol, self._back = patrol, origin.inverse()
        self.pose: Pose | None = None  # in the floor plan
        self.held = self._mapping = False
        self.create_subscription(OccupancyGrid, "slam_map", self._on_map, latched(), raw=True)
        self._poses = self.create_subscription(
            Odometry, "true_pose", self._on_pose, best_effort(), callback_group=Polled()
        )

    def _on_map(self, _: bytes) -> None:
        self._mapping = True

    def _on_pose(self, message: Odometry) -> None:
        pose = message.pose.pose
        self.pose = self._back.compose(planar(pose.position, pose.orientation))

    def steer(self, message: LaserScan) -> tuple[float, float]:
        take_waiting(self._poses, self._on_pose, 1)
        if self.held or not (self._mapping and self.pose):
            return 0.0, 0.0
        return self.patrol.steer(self.pose, scan_of(message), seconds(message.header.stamp))


class BoxNode(PackageNode):
    """Drops a box in front of the first robot as it returns to the middle of the building.

    Every robot's map has bare floor there by then. All stand still meanwhile, since the command
    takes seconds, and a robot that the box lands on spins its wheels and loses its place.
    """

    def __init__(self, drivers: Mapping[str, PatrolNode], ways: Ways, origin: Pose) -> None:
        super().__init__("box", Options("field_recovery"))
        self._drivers, self._ways, self._origin = drivers, ways, origin
        self._timer = self.every(0.2, self._wait_for_room)

    def _wait_for_room(self) -> None:
        (name, first), *_ = self._drivers.items()
        poses = [one.pose for one in self._drivers.values() if one.pose and one.patrol.legs_done]
        if len(poses) < len(self._drivers) or first.patrol.legs_done < 2:
            return
        if spot := place_ahead(self._ways, poses[0], poses[1:], first.patrol.legs[0]):
            self._timer.cancel()
            self._hold(True)
            pose = self._origin.compose(spot)
            self._news = f"a box in front of {name}, at x = {pose.x:.2f}, y = {pose.y:.2f}"
            self._command = subprocess.Popen(
                drop_command(pose), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
            )
            self._timer = self.every(1.0, self._wait_for_gazebo)

    def _hold(self, held: bool) -> None:
        for driver in self._drivers.values():
            driver.held = held

    def _wait_for_gazebo(self) -> None:
        if self._command.poll() is None:
            return
        self._timer.cancel()
        self._hold(False)
        if "data: true" in (answer := self._command.communicate()[0]):
            self.get_logger().info(f"dropped {self._news}")
        else:
            self.get_logger().error(f"could not drop {self._news}: {answer.strip()}")

"""A simulated robot with its SLAM, for trying a team out with no hardware."""

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...grid.pose import require_nearby
from ...ros.common.messages import latched, planar, pose_message, raster_message, reliable
from ...ros.common.node import Options, PackageNode
from ..rover import STEP, Rover
from .parameters import SimulatedSettings

_MAPPING = 2.0  # seconds between maps


class SimulatedNode(PackageNode):
    """It publishes `patch` and `pose` as slam_toolbox would, and drives to each `goal_pose`."""

    def __init__(self, options: Options) -> None:
        super().__init__("simulated_robot", options)
        speed = self.gather(SimulatedSettings).speed
        self._rover, self._frame = Rover(self.robot), f"{self.robot}/map"
        self._maps = self.create_publisher(OccupancyGrid, "patch", latched())
        self._poses = self.create_publisher(PoseWithCovarianceStamped, "pose", reliable())
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, reliable())
        self.every(STEP / speed, self._drive)
        self.every(_MAPPING, self._publish_map)
        self._publish_map()

    def _on_goal(self, goal: PoseStamped) -> None:
        try:
            self._rover.go_to(require_nearby(planar(goal.pose.position, goal.pose.orientation)))
        except InputError as error:
            self.warn("goal", f"dropped a goal: {error}")

    def _drive(self) -> None:
        self._rover.step()
        stamped = pose_message(self._rover.pose, self._frame, self.get_clock().now().to_msg())
        message = PoseWithCovarianceStamped(header=stamped.header)
        message.pose.pose = stamped.pose
        self._poses.publish(message)

    def _publish_map(self) -> None:
        stamp = self.get_clock().now().to_msg()
        self._maps.publish(raster_message(self._rover.map(), self._frame, stamp))

"""The wander node: it drives a simulated robot about, clear of what its lidar sees."""

import math
import time

from geometry_msgs.msg import Twist
from sensor_msgs.msg import LaserScan

from ...errors import InputError
from ...ros.common.messages import best_effort, reliable
from ...ros.common.node import Options, PackageNode
from ...ros.scan_to_patch.laser import scan_of
from ..wander import steer

_SILENCE = 0.5  # seconds without a scan: at full speed, the clear path that `steer` keeps


class WanderNode(PackageNode):
    """Reads `scan` and publishes `cmd_vel`.

    Gazebo's drive obeys its last command for ever, so this node says stop when scans stop, and
    when it leaves.
    """

    def __init__(self, options: Options) -> None:
        super().__init__("wander", options)
        self._scanned_at = -math.inf
        self._publisher = self.create_publisher(Twist, "cmd_vel", reliable())
        self.create_subscription(LaserScan, "scan", self._on_scan, best_effort())
        self.every(_SILENCE / 4, self._stop_if_blind)

    def steer(self, message: LaserScan) -> tuple[float, float]:
        return steer(scan_of(message))

    def _on_scan(self, message: LaserScan) -> None:
        command = Twist()
        try:
            command.linear.x, command.angular.z = self.steer(message)
        except InputError as error:
            self.warn("scan", f"stopping for a bad scan: {error}")
        self._scanned_at = time.monotonic()
        self._publisher.publish(command)

    def _stop_if_blind(self) -> None:
        if time.monotonic() - self._scanned_at > _SILENCE:
            self._publisher.publish(Twist())

    def destroy_node(self) -> None:
        self._publisher.publish(Twist())
        super().destroy_node()

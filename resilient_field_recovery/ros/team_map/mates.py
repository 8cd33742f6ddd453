"""Publishing where the team-mates are: as poses, as points, and as walls on a copy of the map."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2

from ...grid.footprint import with_bodies
from ...grid.pose import Pose
from ...grid.resample import Raster
from ..common.messages import cloud_message, latched, pose_message, raster_message, reliable
from ..common.node import PackageNode

_REPEAT = 5  # rounds between the poses of a still robot, and between two maps
_RIM = np.exp(2j * np.pi * np.arange(24) / 24)  # a TurtleBot's are 6 cm apart
_HEIGHT = 0.2  # metres above the floor


class MatesOutput:
    """Poses are not latched, and stop when their robot is silent or its map is not placed."""

    def __init__(self, node: PackageNode, radius: float) -> None:
        self._node, self._radius = node, radius
        self._publishers: dict[str, Any] = {}
        self._map = node.create_publisher(OccupancyGrid, "team_map_with_robots", latched())
        self._cloud = node.create_publisher(PointCloud2, "team_robots", reliable())
        self._poses: Mapping[str, Pose] = {}
        self._drawn: tuple[Raster | None, object] = None, None
        self._round = 0

    def publish(self, poses: Mapping[str, Pose], raster: Raster, frame: str) -> None:
        """Call it once a round."""
        due, stamp = not self._round % _REPEAT, self._node.get_clock().now().to_msg()
        for name, pose in poses.items():
            if name not in self._publishers:
                topic = f"team_poses/{name}"
                self._publishers[name] = self._node.create_publisher(PoseStamped, topic, reliable())
            if due or pose != self._poses.get(name):
                self._publishers[name].publish(pose_message(pose, frame, stamp))
        self._poses, self._round = poses, self._round + 1

        if self._cloud.get_subscription_count():  # an empty one tells Nav2 that they have gone
            middles = np.array([complex(x, y) for x, y, _ in poses.values()], complex)
            rims = (middles[:, None] + self._radius * _RIM).ravel()
            self._cloud.publish(cloud_message(rims, _HEIGHT, frame, stamp))

        points = [(round(x, 2), round(y, 2)) for x, y, _ in poses.values()]
        news = self._drawn[0] is not raster or self._drawn[1] != (frame, points)
        # Once there is a latched map, it must not go stale.
        if due and news and (self._drawn[0] or self._map.get_subscription_count()):
            self._drawn = raster, (frame, points)
            levels = with_bodies(raster, points, self._radius)
            self._map.publish(raster_message(replace(raster, levels=levels), frame, stamp))

"""The topics that cross between Gazebo and ROS, as ros_gz_bridge's `config_file` lists them."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ... import limits, yaml_text
from ...errors import InputError
from ...files import read_bytes
from ..scenario import robot_names

CLOCK = "/clock"
_PER_ROBOT = {
    "scan": ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", "GZ_TO_ROS"),
    "odom": ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
    "cmd_vel": ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"),
}
_WITH_SLAM = {
    "tf": ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"),
    "true_pose": _PER_ROBOT["odom"],
}


def topic(robot: str, name: str) -> str:
    """A robot's topic, which has the same name on both sides."""
    return f"/{robot}/{name}"


def bridge_config(robots: Iterable[str], slam: bool = False) -> list[dict[str, str]]:
    """The clock, and each robot's scan, pose and command."""
    topics = {CLOCK: ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")}
    each = _PER_ROBOT | (_WITH_SLAM if slam else {})
    topics |= {topic(robot, name): kind for robot in robots for name, kind in each.items()}
    return [
        {
            "ros_topic_name": name,
            "gz_topic_name": name,
            "ros_type_name": ros_type,
            "gz_type_name": gz_type,
            "direction": direction,
        }
        for name, (ros_type, gz_type, direction) in topics.items()
    ]


def is_bridge_config(path: Path) -> bool:
    """Whether a file is exactly what some run wrote. A user's own would look much like it."""
    with suppress(InputError):
        text = read_bytes(path, limits.YAML_BYTES) if path.is_file() else b""
        robots = robot_names(text.count(b"ROS_TO_GZ"))
        ours = bridge_config(robots, slam=b"true_pose" in text)
        return text == yaml_text.dump(ours, inline=False).encode()
    return False

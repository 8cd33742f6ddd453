"""Looking up transforms, where tf2 is installed."""

from typing import Any, NamedTuple

from geometry_msgs.msg import TransformStamped
from rclpy.time import Time

from ..errors import InputError
from ..grid.pose import Pose
from .messages import planar

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Transform(NamedTuple):
    pose: Pose
    upside_down: bool = False


def frame_name(text: str, otherwise: str) -> str:
    """A frame's name without ROS 1's leading slash."""
    return (text.strip() or otherwise).lstrip("/")


class Frames:
    """A tf2 buffer that is started only once a second frame turns up."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._buffer: Any = None

    def lookup(self, target: str, source: str, stamp: Any = None) -> Transform | None:
        """The transform at `stamp`, or the latest; None if tf2 is missing or does not know it."""
        if target == source:
            return Transform(Pose())
        if tf2_ros is None:
            return None
        if self._buffer is None:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
            self._clock = self._node.get_clock().now()
        earlier, self._clock = self._clock, self._node.get_clock().now()
        if self._clock < earlier:  # tf2 would refuse every new transform as old data
            self._buffer.clear()
        try:
            when = Time() if stamp is None else Time.from_msg(stamp)
            found = self._buffer.lookup_transform(target, source, when).transform
            turn = found.rotation
            return Transform(planar(found.translation, turn), turn.x**2 + turn.y**2 > 0.5)
        except (tf2_ros.TransformException, InputError, ValueError):
            return None

    @staticmethod
    def why_not() -> str:
        return "tf2 has no transform between them" if tf2_ros else "tf2_ros is not installed"


def anchor(node: Any, frame_id: str) -> Any:
    """Name a frame in one static transform, since RViz complains of a fixed frame that has none."""
    if tf2_ros is None:
        return None
    message = TransformStamped(child_frame_id="field_recovery_monitor")
    message.header.frame_id = frame_id
    broadcaster = tf2_ros.StaticTransformBroadcaster(node)
    broadcaster.sendTransform(message)
    return broadcaster

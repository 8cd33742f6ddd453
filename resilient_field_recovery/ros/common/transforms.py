"""Publishing transforms, without ever giving a frame two parents."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.time import Time

from ...grid.pose import Pose
from . import frames as tf
from .messages import latched, reliable
from .node import PackageNode

_PERIOD = 0.1  # seconds between two sendings of a changing transform
_AHEAD = Duration(seconds=1)  # by which those are post-dated, as AMCL's are by default


class Transforms:
    """Hangs frames under `parent`, wherever no other node links them to it.

    A `static` transform is latched, and sent again if it moves. A `changing` one is repeated on
    `/tf`. A `start_pose` is a static one that this package's own lookups leave out.
    """

    def __init__(
        self,
        node: PackageNode,
        parent: str,
        kind: Literal["static", "changing", "start_pose"],
        frames: tf.Frames | None = None,
    ) -> None:
        self._node, self._parent, self._kind = node, parent, kind
        self._frames = frames or tf.Frames(node)
        self._wanted: dict[str, Pose] = {}
        self._sent: object = {}
        self.problems: dict[str, str] = {}  # by frame: why it is not linked, and the remedy
        if not self._frames.listen():
            node.get_logger().info(
                f"publishing no transform from '{parent}': {tf.Frames.why_not()}"
            )
            return
        from tf2_msgs.msg import TFMessage

        topic, qos = ("/tf", reliable(100)) if kind == "changing" else ("/tf_static", latched())
        self._publisher = node.create_publisher(TFMessage, topic, qos)
        node.every(_PERIOD, self._send)

    def place(self, poses: Mapping[str, Pose]) -> None:
        """Say where each frame lies in the parent. Those left out are no longer published."""
        self._wanted = dict(poses)

    def _send(self) -> None:
        if not self._node.discovered:
            return
        self._frames.listen()
        links, stamp = self._links(), self._stamp()
        # tf2 complains of a stamp that it already has, as when simulated time stands still.
        news = stamp if self._kind == "changing" else links
        if news == self._sent or (self._kind == "changing" and not links):
            return
        self._sent = news
        messages = [_message(self._parent, child, pose, stamp) for child, pose in links.items()]
        for message in messages:
            self._frames.disregard(message)
        self._publisher.publish(self._publisher.msg_type(transforms=messages))

    def _links(self) -> dict[str, Pose]:
        """A frame that has a parent keeps it: the top of its tree is hung in its place."""
        frames, parent = self._frames, self._parent
        links: dict[str, Pose] = {}
        self.problems = {}
        for frame, pose in self._wanted.items():
            root = frames.root(frame)
            if frame == parent:
                self.problems[frame] = (
                    f"a robot's own frame is also called '{parent[:100]}'; rename one of the two"
                )
            elif root == frames.root(parent):
                continue
            elif root in links or (self._kind == "start_pose" and root in frames.started_elsewhere):
                self.problems[frame] = (
                    f"another robot has a frame called '{root[:100]}' too; give each robot's "
                    "frames a prefix, or its tf a namespace"
                )
            elif (inner := frames.lookup(frame, root)) and not inner.upside_down:
                links[root] = pose.compose(inner.pose)
        return links

    def _stamp(self) -> Any:
        if self._kind == "start_pose":
            return Time(nanoseconds=tf.START_POSE_NANOSEC).to_msg()
        return (self._node.get_clock().now() + _AHEAD).to_msg()


def _message(parent: str, child: str, pose: Pose, stamp: Any) -> Any:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp
    at, turn = message.transform.translation, message.transform.rotation
    at.x, at.y = float(pose.x), float(pose.y)
    turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message

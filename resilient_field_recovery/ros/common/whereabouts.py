"""Where a robot is in its own map: by tf where that has the answer, and else by its `pose`."""

from geometry_msgs.msg import PoseWithCovarianceStamped

from ...errors import InputError
from ...grid.pose import Pose, require_nearby
from .frames import Frames, frame_name
from .messages import best_effort, planar, reliable, take_waiting
from .node import GRACE, PackageNode
from .subscribe import AnyQos, Polled

_BASES = "base_link", "base_footprint"


class Whereabouts:
    """SLAM sends no pose while its robot is still, so the last holds while its publisher lives."""

    def __init__(self, node: PackageNode, topic: str, robot: str, frames: Frames) -> None:
        self._node, self._robot, self._frames = node, robot.strip("/"), frames
        self._topic = node.resolve_topic_name(topic)
        self._last: tuple[str, Pose] | None = None
        self._dropped = self.problem = ""
        kind, profiles = PoseWithCovarianceStamped, (reliable(), best_effort())
        self._poses = AnyQos(node, kind, topic, self._take, *profiles, group=Polled())

    def _take(self, message: PoseWithCovarianceStamped) -> None:
        try:
            pose = require_nearby(planar(message.pose.pose.position, message.pose.pose.orientation))
            self._last, self._dropped = (frame_name(message.header.frame_id, ""), pose), ""
        except InputError as error:
            self._last, self._dropped = None, f"dropped a pose: {error}"

    def pose_in(self, frame: str, *, by_tf: bool = True) -> Pose | None:
        """The robot's pose in its map's frame. A `problem` may say why it has none."""
        self.problem, prefix = "", frame.rpartition("/")[0]
        by_tf = by_tf and self._frames.listen()
        for base in [f"{p}/{b}".lstrip("/") for p in (self._robot, prefix) for b in _BASES] * by_tf:
            if found := self._by_tf(frame, base, Pose()):
                return found
        for subscription in self._poses.subscriptions:
            take_waiting(subscription, self._take, 1)
        self.problem = self._dropped
        if not (self._last and self._node.count_publishers(self._topic)):
            return None
        given, pose = self._last
        found = pose if given in ("", frame) else self._by_tf(frame, given, pose) if by_tf else None
        if not found:
            self.problem = (
                f"ignoring {self._topic}: it is in frame '{given[:100]}', the map's is "
                f"'{frame[:100]}', and {Frames.why_not()}"
            )
        return found

    def _by_tf(self, frame: str, inner: str, pose: Pose) -> Pose | None:
        frames = self._frames
        if not frames.hangs_under(inner, frame, GRACE):
            return None
        found = frames.lookup(frame, inner)
        try:
            return found and require_nearby(found.pose.compose(pose))
        except InputError:
            return None

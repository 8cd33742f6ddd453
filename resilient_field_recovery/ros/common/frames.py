"""Looking up transforms, where tf2 is installed."""

from functools import partial
from typing import Any, NamedTuple

from rclpy.time import Time

from ...errors import InputError
from ...grid.pose import Pose
from .messages import latched, planar, reliable, take_waiting
from .node import PackageNode
from .subscribe import Polled, keep_up

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = TFMessage = None

HAS_TF = tf2_ros is not None

# tf2 ignores the stamp of a static transform, so this one can mark a robot's `start_pose`. Lookups
# leave those out: a team-mate's must not place a frame of this robot that has the same name.
START_POSE_NANOSEC = 1

_KEPT = 4096  # frames, since tf2 never forgets one; and the node's own last transforms
_POLL, _QUEUE = 0.4, 1000  # seconds between looks at tf if nothing is looked up; messages that wait


class Transform(NamedTuple):
    pose: Pose
    upside_down: bool = False


def frame_name(text: str, otherwise: str) -> str:
    """A frame's name without ROS 1's leading slash."""
    return (text.strip() or otherwise).lstrip("/")


class Frames:
    """What other nodes say on tf. It starts to listen only once a second frame turns up."""

    def __init__(self, node: PackageNode) -> None:
        self._node = node
        self._buffer: Any = None
        self._parents: dict[str, str] = {}
        self._repeated: dict[str, Time] = {}  # when each frame that is not static was last heard
        self._own: dict[tuple[object, ...], None] = {}
        self.started_elsewhere: set[str] = set()  # frames that another node's start_pose places

    def lookup(self, target: str, source: str, stamp: Any = None) -> Transform | None:
        """The transform at `stamp`, or the latest; None if tf2 is missing or does not know it."""
        if target == source:
            return Transform(Pose())
        if not self.listen():
            return None
        try:
            when = Time() if stamp is None else Time.from_msg(stamp)
            found = self._buffer.lookup_transform(target, source, when).transform
            turn = found.rotation
            return Transform(planar(found.translation, turn), turn.x**2 + turn.y**2 > 0.5)
        except (tf2_ros.TransformException, InputError, ValueError):
            return None

    def root(self, frame: str, below: str | None = None) -> str:
        """The top of the tree that holds `frame`, or of the branch that hangs `below` another."""
        seen = set()
        while self._parents.get(frame, below) != below and frame not in seen:
            seen.add(frame)
            frame = self._parents[frame]
        return frame

    def silence(self, frame: str) -> float:
        """Seconds since the link from `frame` to its parent was last heard; 0 if it is static."""
        now = self._node.get_clock().now()
        return float((now - self._repeated.get(frame, now)).nanoseconds * 1e-9)

    def hangs_under(self, frame: str, top: str, seconds: float) -> bool:
        """Whether a chain of links leads up from `frame` to `top`, all heard within this time."""
        for _ in self._parents:
            if frame == top or frame not in self._parents or self.silence(frame) > seconds:
                break
            frame = self._parents[frame]
        return frame == top

    def disregard(self, transform: Any) -> None:
        """Name a transform that this node is about to publish."""
        self._own[_identity(transform)] = None
        if len(self._own) > _KEPT:
            del self._own[next(iter(self._own))]

    def listen(self) -> bool:
        """Start to listen, or take in what has come. Returns whether tf2 is installed."""
        if not HAS_TF:
            return False
        node = self._node
        if self._buffer is None:
            self._buffer, self._clock = tf2_ros.Buffer(), node.get_clock().now()
            static, moving = partial(self._hear, True), partial(self._hear, False)
            keep_up(node.create_subscription(TFMessage, "/tf_static", static, latched(100)))
            self._tf = node.create_subscription(
                TFMessage, "/tf", moving, reliable(_QUEUE), callback_group=Polled()
            )
            node.chores.add(_POLL, self.listen)
        earlier, self._clock = self._clock, node.get_clock().now()
        take_waiting(self._tf, self._tf.callback, _QUEUE)
        if self._clock < earlier:  # tf2 would refuse every new transform as old data
            self._buffer.clear()
        return True

    def _hear(self, static: bool, message: Any) -> None:
        for transform in message.transforms:
            child, stamp = frame_name(transform.child_frame_id, ""), transform.header.stamp
            full = len(self._parents) + len(self.started_elsewhere) >= _KEPT
            if (full and child not in self._parents) or _identity(transform) in self._own:
                continue
            if (stamp.sec, stamp.nanosec) == (0, START_POSE_NANOSEC):
                self.started_elsewhere.add(child)
                continue
            self._parents[child] = frame_name(transform.header.frame_id, "")
            if static:
                self._repeated.pop(child, None)
                self._buffer.set_transform_static(transform, "default_authority")
            else:
                self._repeated[child] = self._clock
                self._buffer.set_transform(transform, "default_authority")

    @staticmethod
    def why_not() -> str:
        return "tf2 has no transform between them" if HAS_TF else "tf2_ros is not installed"


def _identity(message: Any) -> tuple[object, ...]:
    stamp, at = message.header.stamp, message.transform.translation
    names = message.header.frame_id, message.child_frame_id
    return *names, stamp.sec, stamp.nanosec, at.x, at.y, message.transform.rotation.z

"""What the explorer is told: the map, where the robots are, the doubts and the keep-out mask."""

import time
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...exploring.explorer import Scene
from ...exploring.keep_out import KeepOut
from ...exploring.roadmap import require_usable
from ...grid.pose import require_nearby
from ...grid.resample import Raster
from ...merging.merged import DOUBTS
from ...parameters.explore import ExploreSettings
from ...parameters.robot import links_of
from ..common.frames import Frames, frame_name
from ..common.messages import best_effort, latched, planar, raster_of, take_waiting
from ..common.node import GRACE, PackageNode
from ..common.subscribe import Polled, subscribe_to_grid
from ..common.whereabouts import Whereabouts


class Senses:
    def __init__(self, node: PackageNode, settings: ExploreSettings) -> None:
        self._node, self._frames = node, Frames(node)
        self._whereabouts = Whereabouts(node, "pose", node.robot, self._frames)
        self._map_topic = node.resolve_topic_name("team_map")
        self._mask_topic = node.topic_name(settings.keepout_topic, "keepout_topic")
        self.frame = ""  # of the map
        self.problem = ""  # why there is no scene
        self._raster: Raster | None = None
        self._mask: tuple[KeepOut, str] | None = None
        self._dropped: dict[str, str] = {}  # by topic
        self._doubts: tuple[list[complex], str] = [], ""
        self._mates: dict[str, tuple[complex, str, float]] = {}  # with its frame, and when it came
        subscribe_to_grid(node, "team_map", self._on_map)
        subscribe_to_grid(node, settings.keepout_topic, self._on_mask)
        node.create_subscription(PoseArray, "team_map_doubts", self._on_doubts, latched())
        self._poses: dict[str, Any] = {}
        self._listen_to(links_of(settings.neighbours))
        node.follow_the_team(settings, self._listen_to)

    def _listen_to(self, names: list[str]) -> None:
        for name in set(names) - {*self._poses, self._node.robot}:
            self._poses[name] = self._node.create_subscription(
                PoseStamped,
                f"team_poses/{name}",
                partial(self._on_mate, name),
                best_effort(),
                callback_group=Polled(),
            )

    def scene(self) -> Scene | None:
        """None while anything is missing without which it is not safe to drive."""
        try:
            self.problem = ""
            return self._scene()
        except InputError as error:
            self.problem = str(error)
            return None

    def _scene(self) -> Scene:
        raster, frame, published = self._raster, self.frame, self._node.count_publishers
        if not (raster and published(self._map_topic)):
            raise InputError(self._lacking("a map", self._map_topic))
        if not (pose := self._whereabouts.pose_in(frame)):
            where = f"waiting for the robot's pose in '{frame[:100]}', by tf or on `pose`"
            raise InputError(self._whereabouts.problem or where)
        if self._mask:
            mask, its_frame = self._mask
            if not (found := self._frames.lookup(frame, its_frame)):
                raise InputError(
                    f"the keep-out mask is in frame '{its_frame[:100]}', the map's is "
                    f"'{frame[:100]}', and {Frames.why_not()}"
                )
            raster = mask.on(raster, found.pose)
        elif published(self._mask_topic):
            raise InputError(self._lacking("the keep-out mask", self._mask_topic))
        for subscription in self._poses.values():
            take_waiting(subscription, subscription.callback, 1)
        since = time.monotonic() - GRACE
        mates = {n: at for n, (at, of, when) in self._mates.items() if of == frame and when > since}
        return Scene(raster, pose, mates, self._doubts[0] if self._doubts[1] == frame else ())

    def _lacking(self, what: str, topic: str) -> str:
        dropped = self._dropped.get(topic)
        return f"waiting for {what} on {topic}" + f"; the last was dropped: {dropped}" * bool(
            dropped
        )

    def _on_map(self, message: OccupancyGrid) -> None:
        try:
            self._raster = require_usable(raster_of(message))
            self.frame = frame_name(message.header.frame_id, "map")
        except InputError as error:
            self._drop(self._map_topic, error)

    def _on_mask(self, message: OccupancyGrid) -> None:
        try:
            mask = KeepOut(require_usable(raster_of(message)))
            self._mask = mask, frame_name(message.header.frame_id, "map")
        except InputError as error:
            self._drop(self._mask_topic, error)

    def _drop(self, topic: str, error: InputError) -> None:
        self._dropped[topic] = str(error)
        self._node.warn(topic, f"dropped a message on {topic}: {error}")

    def _on_doubts(self, message: PoseArray) -> None:
        with suppress(InputError):
            points = [_point(pose) for pose in message.poses[:DOUBTS]]
            self._doubts = points, frame_name(message.header.frame_id, self.frame)

    def _on_mate(self, name: str, message: PoseStamped) -> None:
        with suppress(InputError):
            frame = frame_name(message.header.frame_id, self.frame)
            self._mates[name] = _point(message.pose), frame, time.monotonic()


def _point(pose: Any) -> complex:
    return complex(*require_nearby(planar(pose.position, pose.orientation))[:2])

"""Publishing a map for every kind of subscriber, but only on a topic that has no other map."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy

from . import node as node_module
from .messages import best_effort, latched, reliable, take_waiting
from .node import PackageNode
from .subscribe import AnyQos, Polled

_OWN = 64  # of its own last maps, by which it knows them when they come back
_AGAIN = 1.0  # seconds after which a new subscriber has surely found this publisher too


class SolePublisher:
    """A latched map that gives way to another, since a costmap fed by two jumps between them.

    A bridge's publisher may never write. So whenever another publisher comes or goes, this one
    pauses and listens, and goes on unless a map comes. `setting` names the parameter that moves
    the map to another topic. It does not wait for discovery on a topic that is called `team_map`,
    where no other package's map is to be feared.
    """

    def __init__(self, node: PackageNode, topic: str, setting: str) -> None:
        self._node, self._topic, self._setting = node, topic, setting
        self._name = node.resolve_topic_name(topic)
        self._publisher = node.create_publisher(OccupancyGrid, topic, latched())
        self._waits = not self._name.endswith("/team_map")
        self._newest: Callable[[], OccupancyGrid] | None = None
        self._due = self._latched = self._taken = False
        self._sent: deque[str] = deque(maxlen=_OWN)
        self._others: list[Any] = []
        self._listener: AnyQos | None = None
        self._paused_until = 0.0
        self._volatile: dict[bytes, float] = {}  # subscribers, and when each was first seen
        self._published_at = 0.0
        self.problem = ""  # who else publishes, and the remedy
        node.chores.add(0.2, self._look)

    def get_subscription_count(self) -> int:
        own = len(self._listener.subscriptions) if self._listener else 0
        return max(0, int(self._publisher.get_subscription_count()) - own)

    def publish(self, message: OccupancyGrid) -> None:
        """Publish now or, unless a newer map comes first, as soon as the topic is known as free."""
        self.publish_from(lambda: message)

    def publish_from(self, make: Callable[[], OccupancyGrid]) -> None:
        """The same for a large map, whose message is made each time it is sent, and not kept."""
        self._newest, self._due = make, True
        self._offer()

    def _look(self) -> None:
        """A volatile subscriber, such as explore_lite, is not sent what was latched before it."""
        now, known = time.monotonic(), self._volatile
        self._volatile = {
            (gid := bytes(info.endpoint_gid)): known.get(gid, now)
            for info in self._node.get_subscriptions_info_by_topic(self._topic)
            if info.qos_profile.durability != DurabilityPolicy.TRANSIENT_LOCAL
        }
        self._due |= any(self._published_at < at + _AGAIN <= now for at in self._volatile.values())
        self._offer()

    def _offer(self) -> None:
        node = self._node
        if self._others or node.count_publishers(self._name) > 1:
            self._follow_others()
        for subscription in self._listener.subscriptions if self._listener else ():
            take_waiting(subscription, self._hear, 1)
        if self._taken:
            self._give_way()
        elif (node.discovered or not self._waits) and time.monotonic() >= self._paused_until:
            if self.problem:
                node.get_logger().info(f"publishing on {self._name}: the other node has left")
                self.problem = ""
            if self._newest is not None and self._due:
                message = self._newest()
                self._sent.append(_mark(message))
                self._publisher.publish(message)
                self._due, self._latched, self._published_at = False, True, time.monotonic()

    def _follow_others(self) -> None:
        node, before = self._node, {bytes(info.endpoint_gid) for info in self._others}
        others = node.get_publishers_info_by_topic(self._topic)
        own = [info for info in others if _node_of(info) == node.get_fully_qualified_name()]
        # A namesake may be either of these. One is ours, and it is the same one every time.
        others = [info for info in others if all(info is not one for one in own[:1])]
        self._others, now = others, {bytes(info.endpoint_gid) for info in others}
        if now != before and not (self._taken and now > before):
            if self._listener:
                self._listener.close()
            self._listener, self._taken = None, False
            if now:
                qos = best_effort(), reliable(), latched()
                self._listener = AnyQos(
                    node, OccupancyGrid, self._topic, self._hear, *qos, group=Polled()
                )
            self._paused_until = time.monotonic() + node_module.DISCOVERY * bool(now)

    def _hear(self, message: OccupancyGrid) -> None:
        self._taken |= _mark(message) not in self._sent

    def _give_way(self) -> None:
        node = self._node
        if self._latched:  # or a viewer that starts later would still be sent the last map
            node.destroy_publisher(self._publisher)
            self._publisher = node.create_publisher(OccupancyGrid, self._topic, latched())
            self._due, self._latched = True, False
        # A publisher is discovered before its node.
        names = [_node_of(info) for info in self._others if "UNKNOWN" not in info.node_name]
        self.problem = (
            f"publishing nothing on {self._name}, since {', '.join(names[:3]) or 'another node'} "
            f"publishes there too; set {self._setting} to another topic, or move the other map"
        )
        if names or node.discovered:
            node.warn(f"sole {self._name}", self.problem)


def _node_of(info: Any) -> str:
    return f"{info.node_namespace.rstrip('/')}/{info.node_name}"


def _mark(message: OccupancyGrid) -> str:
    """What tells one map from another, without reading its cells."""
    header, info = message.header, message.info
    return f"{header.stamp} {header.frame_id} {info.map_load_time} {info.width} {info.height}"

"""Subscribing to a robot's own topics whatever their publisher's QoS."""

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile

from .messages import best_effort, latched, reliable, take_waiting
from .node import PackageNode

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks


class Polled(ReentrantCallbackGroup):  # type: ignore[misc]
    """The group for a busy topic, which is then read only by `take_waiting`.

    Waking rclpy's executor takes 1.5 ms, and a robot's 150 transforms a second a fifth of a core.
    """

    def can_execute(self, entity: object) -> bool:
        return False


class AnyQos:
    """The subscriptions that between them hear every publisher on a topic."""

    def __init__(
        self,
        node: PackageNode,
        kind: type,
        topic: str,
        take: Any,
        *profiles: QoSProfile,
        group: Polled | None = None,
    ) -> None:
        self._group = group
        self._node, self._kind, self._topic, self._take = node, kind, topic, take
        self.subscriptions: list[Any] = []
        for qos in profiles:
            self._subscribe(qos)
        complete = node.options.lean or latched() in profiles
        self._timer = None if complete else node.every(0.5, self._look_for_latched)

    def _subscribe(self, qos: QoSProfile) -> None:
        silent = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.subscriptions.append(
            self._node.create_subscription(
                self._kind,
                self._topic,
                self._take,
                qos,
                callback_group=self._group,
                event_callbacks=silent,
            )
        )

    def _look_for_latched(self) -> None:
        """Asked for only when on offer, or every volatile publisher would log a QoS mismatch."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)  # which it remaps
        if any(p.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for p in publishers):
            self._subscribe(latched())
            if self._timer:
                self._timer.cancel()

    def close(self) -> None:
        """Stop listening."""
        while self.subscriptions:
            self._node.destroy_subscription(self.subscriptions.pop())
        if self._timer:
            self._node.destroy_timer(self._timer)
            self._timer = None


def subscribe_to_grid(
    node: PackageNode, topic: str, take: Callable[[OccupancyGrid], None]
) -> AnyQos:
    """Call `take` with each grid on the topic, possibly more than once with the same one.

    No single QoS will do. Only best effort matches every publisher, but it loses large grids and
    is not sent a latched one.
    """
    if node.options.lean:  # its publisher is one of ours
        return AnyQos(node, OccupancyGrid, topic, take, latched())
    return AnyQos(node, OccupancyGrid, topic, take, best_effort(), reliable())


def subscribe_to_odom(node: PackageNode, take: Callable[[Odometry], None], depth: int) -> None:
    """The same for `odom`, whose messages are small enough for best effort."""
    keep_up(AnyQos(node, Odometry, "odom", take, best_effort(depth)).subscriptions[0])


def keep_up(subscription: Any) -> None:
    """Make a subscription take all that is waiting, where the executor takes one message a turn.

    In a busy process odometry would otherwise fall a whole queue behind the scans, and walls would
    be drawn from where the robot was seconds before.
    """
    callback = subscription.callback

    def take_all(message: Any) -> None:
        callback(message)
        take_waiting(subscription, callback, subscription.qos_profile.depth - 1)

    subscription.callback = take_all

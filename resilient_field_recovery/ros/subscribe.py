"""Subscribing to a robot's own topics whatever their publisher's QoS."""

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile

from .messages import best_effort, latched, reliable
from .node import PackageNode


def subscribe_to_grid(node: PackageNode, topic: str, take: Callable[[OccupancyGrid], None]) -> None:
    """Call `take` with each grid on the topic, possibly more than once with the same one.

    No single QoS will do. Only best effort matches every publisher, but it loses large grids and
    is not sent a latched one.
    """
    if node.options.lean:  # its publisher is one of ours
        node.create_subscription(OccupancyGrid, topic, take, latched())
        return
    for qos in (best_effort(), reliable()):
        _subscribe(node, OccupancyGrid, topic, take, qos)
    _also_latched(node, OccupancyGrid, topic, take)


def subscribe_to_odom(node: PackageNode, take: Callable[[Odometry], None], depth: int) -> None:
    """The same for `odom`, whose messages are small enough for best effort."""
    keep_up(_subscribe(node, Odometry, "odom", take, best_effort(depth)))
    _also_latched(node, Odometry, "odom", take)


def _subscribe(node: PackageNode, kind: type, topic: str, take: Any, qos: QoSProfile) -> Any:
    silent = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, take, qos, event_callbacks=silent)


def _also_latched(node: PackageNode, kind: type, topic: str, take: Any) -> None:
    """Asked for only when on offer, or every volatile publisher would log a QoS mismatch."""

    def look() -> None:
        publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
        if any(p.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for p in publishers):
            _subscribe(node, kind, topic, take, latched())
            timer.cancel()

    timer = node.every(0.5, look)


def keep_up(subscription: Any) -> None:
    """Make a subscription take all that is waiting, where the executor takes one message a turn.

    In a busy process odometry would otherwise fall a whole queue behind the scans, and walls would
    be drawn from where the robot was seconds before.
    """
    callback = subscription.callback

    def take_all(message: Any) -> None:
        callback(message)
        for _ in range(subscription.qos_profile.depth - 1):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            callback(taken[0])

    subscription.callback = take_all

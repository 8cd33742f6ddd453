"""Subscribing to a grid whatever its publisher's QoS."""

from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile

from .messages import best_effort, latched, reliable
from .node import PackageNode


def subscribe_to_grid(node: PackageNode, topic: str, take: Callable[[OccupancyGrid], None]) -> None:
    """Call `take` with each grid on the topic, possibly more than once with the same one.

    No single QoS will do. Only best effort matches every publisher, but it loses large grids and
    is not sent a latched one.
    """

    def subscribe(qos: QoSProfile) -> None:
        silent = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(OccupancyGrid, topic, take, qos, event_callbacks=silent)

    def look_for_latched() -> None:
        # Asked for only when on offer, or every volatile publisher would log a QoS mismatch.
        publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
        if any(p.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for p in publishers):
            subscribe(latched())
            timer.cancel()

    if node.options.lean:  # its publisher is one of ours
        subscribe(latched())
        return
    subscribe(best_effort())
    subscribe(reliable())
    timer = node.every(0.25, look_for_latched)

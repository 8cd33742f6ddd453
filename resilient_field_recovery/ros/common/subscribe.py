"""Subscribing to a robot's own topics whatever their publisher's QoS."""

from collections.abc import Callable, Sequence
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from .messages import best_effort, latched, reliable, take_waiting
from .node import PackageNode

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks


def no_events() -> Any:
    """For a subscription that is not to warn of publishers with another QoS."""
    return SubscriptionEventCallbacks(use_default_callbacks=False)


class Polled(ReentrantCallbackGroup):  # type: ignore[misc]
    """The group for a busy topic, which is then read only by `take_waiting`.

    Waking rclpy's executor takes 1.5 ms, and a robot's 150 transforms a second a fifth of a core.
    """

    def can_execute(self, entity: object) -> bool:
        return False


class AnyQos:
    """The subscriptions that between them hear every publisher on a topic.

    If its messages are `large`, and all its publishers are latched, that subscription is the only
    one. Each of the others would be sent its own copy.
    """

    def __init__(
        self,
        node: PackageNode,
        kind: type,
        topic: str,
        take: Any,
        *profiles: QoSProfile,
        group: Polled | None = None,
        large: bool = False,
    ) -> None:
        self._group, self._profiles, self._large = group, profiles, large
        self._node, self._kind, self._topic, self._take = node, kind, topic, take
        self._open: list[tuple[QoSProfile, Any]] = []
        self._listen_with(profiles)
        if not (node.options.lean or latched() in profiles):
            node.chores.add(0.4, self._follow_publishers)

    @property
    def subscriptions(self) -> list[Any]:
        return [subscription for _, subscription in self._open]

    def close(self) -> None:
        """Stop listening."""
        self._listen_with([])
        self._node.chores.remove(self._follow_publishers)

    def _follow_publishers(self) -> None:
        """Latched is asked for only when on offer, or volatile publishers would log a mismatch."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)  # which it remaps
        offers = [publisher.qos_profile for publisher in publishers]
        lasting = [qos for qos in offers if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL]
        heard = sum(qos.reliability == ReliabilityPolicy.RELIABLE for qos in lasting)
        if self._large and 0 < heard == len(offers):
            self._listen_with([latched()])
        elif offers:
            self._listen_with([*self._profiles, *[latched()] * bool(lasting)])
        if lasting and not self._large:
            self._node.chores.remove(self._follow_publishers)

    def _listen_with(self, profiles: Sequence[QoSProfile]) -> None:
        for qos, subscription in self._open:
            if qos not in profiles:
                self._node.destroy_subscription(subscription)
        kept = [one for one in self._open if one[0] in profiles]
        new = [qos for qos in profiles if all(qos != old for old, _ in kept)]
        self._open = kept + [(qos, self._subscribe(qos)) for qos in new]

    def _subscribe(self, qos: QoSProfile) -> Any:
        return self._node.create_subscription(
            self._kind,
            self._topic,
            self._take,
            qos,
            callback_group=self._group,
            event_callbacks=no_events(),
        )


def subscribe_to_grid(
    node: PackageNode, topic: str, take: Callable[[OccupancyGrid], None]
) -> AnyQos:
    """Call `take` with each grid on the topic, possibly more than once with the same one.

    No single QoS will do. Only best effort matches every publisher, but it loses large grids and
    is not sent a latched one.
    """
    if node.options.lean:  # its publisher is one of ours
        return AnyQos(node, OccupancyGrid, topic, take, latched())
    return AnyQos(node, OccupancyGrid, topic, take, best_effort(), reliable(), large=True)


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

"""A robot's `state` topic, and its subscriptions to those of its neighbours."""

from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import UInt8MultiArray

from ..estimators.agent import FRAMES_PER_ROUND, Transmission
from ..wire.packet import Packet
from .messages import frame_message, latched, reliable
from .node import PackageNode


def state_topic(link: str, to: str = "") -> str:
    """A robot's topic; with `to`, the one on which an equivocator addresses a single neighbour."""
    return f"/{link}/state/{to}" if to else f"/{link}/state"


class Links:
    """In lock step, frames are latched so that start order does not matter."""

    def __init__(
        self, node: PackageNode, take: Callable[[str, Packet], None], *, lockstep: bool
    ) -> None:
        self._node, self._take = node, take
        self._qos = latched(FRAMES_PER_ROUND) if lockstep else reliable(FRAMES_PER_ROUND)
        own = node.create_publisher(UInt8MultiArray, "state", self._qos)
        self._publishers = {(node.robot, ""): own}
        self._subscriptions: dict[str, Any] = {}

    def listen_to(self, names: Iterable[str]) -> None:
        """Subscribe to exactly these robots."""
        wanted = set(names)
        for name in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for name in wanted - self._subscriptions.keys():
            self._subscriptions[name] = self._node.create_subscription(
                UInt8MultiArray, state_topic(name), self._callback(name), self._qos
            )

    def _callback(self, name: str) -> Callable[[UInt8MultiArray], None]:
        return lambda message: self._take(name, Packet(message.data.tobytes()))

    def publish(self, transmissions: Iterable[Transmission]) -> None:
        for data, link, to in transmissions:
            if (link, to) not in self._publishers:  # only a hijacked robot has others
                self._publishers[link, to] = self._node.create_publisher(
                    UInt8MultiArray, state_topic(link, to), self._qos
                )
            self._publishers[link, to].publish(frame_message(data))

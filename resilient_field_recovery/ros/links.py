"""A robot's `state` topic, and its subscriptions to those of its neighbours."""

from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import UInt8MultiArray

from ..peers.station import FRAMES_PER_ROUND, Transmission
from ..wire.packet import Packet
from .messages import frame_in, frame_message, latched, reliable
from .node import PackageNode


def state_topic(link: str, to: str = "") -> str:
    """A robot's topic; with `to`, the one on which an equivocator addresses a single neighbour."""
    return f"/{link}/state/{to}" if to else f"/{link}/state"


class _Unpacker:
    """From a serialised message to its packet.

    The robots of one process share an unpacker. Each still gets its own copy from DDS, but equal
    copies become one packet, which is stored and decoded once.
    """

    def __init__(self) -> None:
        self._last: dict[str, tuple[bytes, Packet]] = {}

    def packet(self, link: str, raw: bytes) -> Packet:
        last = self._last.get(link)
        if last is None or last[0] != raw:
            last = self._last[link] = raw, Packet(frame_in(raw))
        return last[1]

    def forget(self, link: str) -> None:
        self._last.pop(link, None)


_UNPACKER = _Unpacker()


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
            _UNPACKER.forget(name)
        for name in wanted - self._subscriptions.keys():
            self._subscriptions[name] = self._node.create_subscription(
                UInt8MultiArray, state_topic(name), self._callback(name), self._qos, raw=True
            )

    def _callback(self, name: str) -> Callable[[bytes], None]:
        def on_message(raw: bytes) -> None:
            # On a lossy link a take can come back empty. That is not a frame, and would push the
            # real ones out of the inbox.
            if raw:
                self._take(name, _UNPACKER.packet(name, raw))

        return on_message

    def publish(self, transmissions: Iterable[Transmission]) -> None:
        for packet, link, to in transmissions:
            if (link, to) not in self._publishers:  # only a hijacked robot has others
                self._publishers[link, to] = self._node.create_publisher(
                    UInt8MultiArray, state_topic(link, to), self._qos
                )
            self._publishers[link, to].publish(frame_message(packet.data))

"""A robot's `state` or `tiles` topic, and its subscriptions to those of its neighbours."""

from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import UInt8MultiArray

from ...peers.station import FRAMES_PER_ROUND, Transmission
from ...wire.packet import Packet
from .messages import frame_in, frame_message, latched, reliable
from .node import PackageNode
from .subscribe import take_waiting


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

    def packet(self, topic: str, raw: bytes) -> Packet:
        last = self._last.get(topic)
        if last is None or last[0] != raw:
            last = self._last[topic] = raw, Packet(frame_in(raw))
        return last[1]

    def expect(self, topic: str, raw: bytes, packet: Packet) -> None:
        """Name the packet that a robot of this process is sending as these bytes."""
        self._last[topic] = raw, packet

    def forget(self, topic: str) -> None:
        self._last.pop(topic, None)


_UNPACKER = _Unpacker()


class Links:
    """Calls `take` with each neighbour's name and frame, of which DDS queues `depth`.

    In lock step, frames are latched so that start order does not matter. With `decoded`, a robot of
    this process that is sent the very bytes of one of ours need not decode them again. If
    `polled`, frames are taken only by `poll`.
    """

    def __init__(
        self,
        node: PackageNode,
        take: Callable[[str, Packet], None],
        *,
        topic: str = "state",
        depth: int = FRAMES_PER_ROUND,
        lockstep: bool = False,
        decoded: bool = False,
        polled: bool = False,
    ) -> None:
        self._node, self._take, self._topic, self._decoded = node, take, topic, decoded
        self._polled, self._depth = polled, depth
        self._qos = latched(depth) if lockstep else reliable(depth)
        self._own = node.create_publisher(UInt8MultiArray, topic, self._qos)
        self._publishers = {(node.robot, ""): self._own}
        self._subscriptions: dict[str, Any] = {}

    def listen_to(self, names: Iterable[str]) -> None:
        """Subscribe to exactly these robots."""
        wanted = set(names)
        for name in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(name))
            _UNPACKER.forget(f"/{name}/{self._topic}")
        for name in wanted - self._subscriptions.keys():
            topic = f"/{name}/{self._topic}"
            self._subscriptions[name] = self._node.create_subscription(
                UInt8MultiArray, topic, self._callback(name, topic), self._qos, raw=True
            )
            if self._polled:
                self._node.poll_only(self._subscriptions[name])

    def poll(self, names: Iterable[str]) -> None:
        """Take the frames that have come from these robots."""
        for name in names:
            subscription = self._subscriptions[name]
            take_waiting(subscription, subscription.callback, self._depth)

    def _callback(self, name: str, topic: str) -> Callable[[bytes], None]:
        def on_message(raw: bytes) -> None:
            # On a lossy link a take can come back empty. That is not a frame, and would push the
            # real ones out of the inbox.
            if raw:
                self._take(name, _UNPACKER.packet(topic, raw))

        return on_message

    def send(self, frame: bytes) -> None:
        """Publish a frame on the robot's own topic."""
        self._own.publish(frame_message(frame))

    def publish(self, transmissions: Iterable[Transmission]) -> None:
        for packet, link, to in transmissions:
            if (link, to) not in self._publishers:  # only a hijacked robot has others
                self._publishers[link, to] = self._node.create_publisher(
                    UInt8MultiArray, state_topic(link, to), self._qos
                )
            raw = frame_message(packet.data)
            if self._decoded:
                _UNPACKER.expect(f"/{link}/{self._topic}", raw, packet)
            self._publishers[link, to].publish(raw)

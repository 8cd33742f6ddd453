"""The link that a node's settings ask for, and the one over ROS topics."""

from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import UInt8MultiArray

from ...parameters.link import LinkSettings
from ...peers.links.link import Channel, Link
from ...peers.links.zenoh_link import ZenohLink
from ...peers.station import Station, Transmission
from ...wire.packet import Packet
from .messages import best_effort, frame_in, frame_message, latched, reliable
from .network import stall_warning, why_undiscovered
from .node import PackageNode
from .subscribe import no_events


def open_link(
    node: PackageNode, settings: LinkSettings, station: Station, channel: Channel, **options: bool
) -> Link:
    """The `options` are those of `RosLink`."""
    if settings.link == "zenoh":
        return ZenohLink(station, channel, settings.team_name, *settings.endpoints())
    if settings.unused:
        node.get_logger().warning(settings.unused)
    return RosLink(node, channel, **options)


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

    def packet(self, topic: str, raw: bytes, channel: Channel) -> Packet:
        last = self._last.get(topic)
        if last and last[0] == raw:
            return last[1]
        packet = channel.packet(frame_in(raw))
        if len(raw) <= channel.max_bytes:
            self._last[topic] = raw, packet
        return packet

    def expect(self, topic: str, raw: bytes, packet: Packet) -> None:
        """Name the packet that a robot of this process is sending as these bytes."""
        self._last[topic] = raw, packet

    def forget(self, topic: str) -> None:
        self._last.pop(topic, None)


_UNPACKER = _Unpacker()


class RosBroadcast:
    """A `Broadcast` on the topics under /field_recovery."""

    def __init__(self, node: PackageNode) -> None:
        self._node = node
        self._shared: dict[str, Any] = {}  # the publishers

    def hear_all(self, topic: str, take: Callable[[bytes], None], depth: int) -> None:
        self._node.create_subscription(
            UInt8MultiArray,
            f"/field_recovery/{topic}",
            lambda raw: take(frame_in(raw)),
            best_effort(depth),
            raw=True,
        )

    def tell_all(self, topic: str, data: bytes) -> None:
        if topic not in self._shared:
            self._shared[topic] = self._node.create_publisher(
                UInt8MultiArray, f"/field_recovery/{topic}", best_effort()
            )
        self._shared[topic].publish(frame_message(data))


class RosLink(RosBroadcast):
    """A `Link` on which each robot has a topic in its namespace.

    In lock step, frames are latched so that start order does not matter. With `decoded`, a robot of
    this process that is sent the very bytes of one of ours need not decode them again. Unless it
    is `polled`, the executor hands frames over as they come.
    """

    def __init__(
        self,
        node: PackageNode,
        channel: Channel,
        *,
        lockstep: bool = False,
        decoded: bool = False,
        polled: bool = False,
    ) -> None:
        super().__init__(node)
        self._channel, self._topic = channel, channel.topic
        self._decoded, self._polled = decoded, polled
        self._qos = latched(channel.depth) if lockstep else reliable(channel.depth)
        own = node.create_publisher(UInt8MultiArray, channel.topic, self._qos)
        self._publishers = {(node.robot, ""): own}
        self._subscriptions: dict[str, Any] = {}
        self._takers: dict[str, tuple[Any, str]] = {}  # their take_message, and their topics
        self._warning = "" if node.options.lean else stall_warning()  # for once it has neighbours

    def listen_to(self, names: Iterable[str]) -> None:
        wanted = set(names)
        if wanted and self._warning:
            self._node.get_logger().warning(self._warning)
            self._warning = ""
        for name in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(name))
            self._takers.pop(name, None)
            _UNPACKER.forget(f"/{name}/{self._topic}")
        for name in wanted - self._subscriptions.keys():
            topic = f"/{name}/{self._topic}"
            self._subscriptions[name] = subscription = self._node.create_subscription(
                UInt8MultiArray,
                topic,
                self._callback(name, topic),
                self._qos,
                raw=True,
                event_callbacks=no_events() if self._polled else None,
            )
            if self._polled:
                self._node.poll_only(subscription)
                self._takers[name] = subscription.handle.take_message, topic

    def send(self, transmission: Transmission) -> None:
        packet, link, to = transmission
        if (link, to) not in self._publishers:  # only a hijacked robot has others
            self._publishers[link, to] = self._node.create_publisher(
                UInt8MultiArray, state_topic(link, to), self._qos
            )
        raw = frame_message(packet.data)
        if self._decoded:
            _UNPACKER.expect(f"/{link}/{self._topic}", raw, packet)
        self._publishers[link, to].publish(raw)

    def poll(self, names: Iterable[str]) -> None:
        """A mesh spends a third of its time here, so this does without `take_waiting`."""
        channel = self._channel
        for name in names if self._polled else ():
            take_message, topic = self._takers[name]
            for _ in range(channel.depth):
                if (taken := take_message(UInt8MultiArray, True)) is None:
                    break
                if taken[0] and channel.take(name, _UNPACKER.packet(topic, taken[0], channel)):
                    break

    def why_silent(self) -> str:
        return f"{why_undiscovered()}, or set link: zenoh on every robot"

    def close(self) -> None:
        """Its topics go with the node."""

    def _callback(self, name: str, topic: str) -> Callable[[bytes], None]:
        def on_message(raw: bytes) -> None:
            # On a lossy link a take can come back empty. That is not a frame, and would push the
            # real ones out of the inbox.
            if raw:
                self._channel.take(name, _UNPACKER.packet(topic, raw, self._channel))

        return on_message

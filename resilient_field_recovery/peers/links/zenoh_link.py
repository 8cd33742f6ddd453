"""Frames over Eclipse Zenoh. docs/formats.md has the keys."""

import hashlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...wire.roster import public_bytes
from ..station import Station, Transmission
from .endpoints import Endpoint
from .interfaces import addresses
from .link import Channel
from .zenoh_session import SCOUTING, close_session, import_zenoh, open_session, tune_sockets

_LOOK_AGAIN = 2.0  # seconds between looks at this host's addresses and sockets


class ZenohLink:
    """A `Link` on which each robot sends under its name and a hash of its public key.

    So with a roster, another team's robot of the same name is not even heard. With neither
    `listen` nor `connect`, robots find each other by multicast.
    """

    def __init__(
        self,
        station: Station,
        channel: Channel,
        team: str = "",
        listen: Sequence[Endpoint] = (),
        connect: Sequence[Endpoint] = (),
    ) -> None:
        self._zenoh, self._station, self._channel = import_zenoh(), station, channel
        self._team, self._listen, self._connect = team, listen, connect
        self._names: list[str] = []
        self._shared: dict[str, tuple[Callable[[bytes], None], int]] = {}  # by key
        self._publishers: dict[str, Any] = {}  # by key, like the subscribers
        self._subscribers: dict[str, Any] = {}
        self._keys: dict[str, str] = {}  # by neighbour, under this roster:
        self._roster = station.checker.roster
        key = station.signer.key
        self._public = public_bytes(key) if key else None
        self._scouting, self._looked = self._addresses(), time.monotonic()
        self._session = self._open(self._scouting)

    def listen_to(self, names: Iterable[str]) -> None:
        self._names, self._roster = list(names), self._station.checker.roster
        topic, roster = self._channel.topic, self._roster
        self._keys = {
            name: self._key(topic, "*" if roster is None else _mark(roster.get(name)), name)
            for name in self._names
        }
        depths = dict.fromkeys(self._keys.values(), self._channel.depth)
        depths |= {key: depth for key, (_, depth) in self._shared.items()}
        for key in self._subscribers.keys() - depths.keys():
            self._subscribers.pop(key).undeclare()
        for key in depths.keys() - self._subscribers.keys():
            ring = self._zenoh.handlers.RingChannel(depths[key])
            self._subscribers[key] = self._session.declare_subscriber(key, ring)

    def send(self, transmission: Transmission) -> None:
        packet, name, _ = transmission
        self._put(self._channel.topic, name, packet.data)

    def poll(self, names: Iterable[str]) -> None:
        if time.monotonic() - self._looked >= _LOOK_AGAIN:
            self._looked = time.monotonic()
            tune_sockets()
            self._follow_the_network()
        if self._station.checker.roster is not self._roster:
            self.listen_to(self._names)
        channel = self._channel
        for name in names:
            for data in self._waiting(self._keys[name], channel.depth):
                channel.take(name, channel.packet(data))
        for key, (take, depth) in self._shared.items():
            for data in self._waiting(key, depth):
                take(data)

    def hear_all(self, topic: str, take: Callable[[bytes], None], depth: int) -> None:
        self._shared[self._key(topic, "*", "**")] = take, depth
        self.listen_to(self._names)

    def tell_all(self, topic: str, data: bytes) -> None:
        self._put(topic, self._station.name, data)

    def why_silent(self) -> str:
        network = "check listen and connect, here and there, and firewalls"
        if self._scouting:
            network = "the network may block multicast: set listen and connect"
        if self._session.info.peers_zid():
            return (
                "Zenoh reaches other nodes, but not this one; check that it runs, with link zenoh, "
                f"the same team_name, and the key that this robot's roster has for it; or {network}"
            )
        how = f"finds nobody by multicast to {SCOUTING} from {', '.join(self._scouting)}"
        how = how if self._scouting else "reaches nobody"
        return f"Zenoh {how}; if it runs with link zenoh, {network}"

    def close(self) -> None:
        close_session(self._session)

    def _key(self, topic: str, mark: str, name: str) -> str:
        return f"field_recovery/1/{_mark(self._team.encode())}/{topic}/{mark}/{name}"

    def _put(self, topic: str, name: str, data: bytes) -> None:
        key = self._key(topic, _mark(self._public), name)
        if key not in self._publishers:
            drop = self._zenoh.CongestionControl.DROP  # so that no peer can hold this one up
            self._publishers[key] = self._session.declare_publisher(key, congestion_control=drop)
        self._publishers[key].put(data)

    def _waiting(self, key: str, most: int) -> Iterator[bytes]:
        for _ in range(most):
            if (sample := self._subscribers[key].try_recv()) is None:
                return
            yield sample.payload.to_bytes()

    def _addresses(self) -> list[str]:
        """Those to scout from."""
        if self._listen or self._connect:
            return []
        return sorted(addresses().values()) or ["127.0.0.1"]

    def _open(self, scout: list[str]) -> Any:
        """One that only connects still listens, for those that hear of it from a common peer."""
        local = all(endpoint.is_loopback for endpoint in self._connect)
        hosts = scout or ["127.0.0.1" if local else "0.0.0.0"]
        listen = self._listen or [Endpoint("tcp", host, 0) for host in hosts]
        return open_session(listen, self._connect, scout, self._channel.max_bytes)

    def _follow_the_network(self) -> None:
        """Zenoh reads a host's addresses once, but Wi-Fi comes up late and hands out new ones."""
        scout = self._addresses()
        if not set(scout) <= {*self._scouting, "127.0.0.1"}:
            with suppress(InputError):  # the address has gone again
                old, self._session, self._scouting = self._session, self._open(scout), scout
                close_session(old)
                self._publishers, self._subscribers = {}, {}
                self.listen_to(self._names)


def _mark(data: bytes | None) -> str:
    return hashlib.sha256(data).hexdigest()[:16] if data else "-"

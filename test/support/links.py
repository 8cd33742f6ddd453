"""Zenoh links on loopback, where they are told of each other and so never scout."""

import socket
import time

import pytest

zenoh = pytest.importorskip("zenoh", reason="eclipse-zenoh is not installed")

from resilient_field_recovery.peers.links.link import Channel  # noqa: E402
from resilient_field_recovery.peers.links.zenoh_link import ZenohLink  # noqa: E402
from resilient_field_recovery.peers.station import Station, Transmission  # noqa: E402
from resilient_field_recovery.wire.packet import Packet  # noqa: E402

from support.tiles import checker, signer  # noqa: E402

MOST = 2**18


def free_endpoint():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp/127.0.0.1:{probe.getsockname()[1]}"


class End:
    """One robot's link, and the names and bytes that it has taken."""

    def __init__(self, name, hears, *arguments, keys=None, depth=4):
        self.name, self.hears, self.taken = name, list(hears), []
        self.station = Station(*(keys or (signer(name), checker())), 5)
        channel = Channel("tiles", lambda n, p: self.taken.append((n, p.data)), depth, MOST)
        self.link = ZenohLink(self.station, channel, *arguments)
        self.link.listen_to(hears)

    def send(self, data):
        self.link.send(Transmission(Packet(data), self.name))

    def poll(self):
        self.link.poll(self.hears)
        return self.taken


def deliver(sender, receiver, data, seconds=30):
    """Send these bytes until they arrive."""
    deadline = time.monotonic() + seconds
    while (sender.name, data) not in receiver.poll():
        assert time.monotonic() < deadline, f"{receiver.name} never heard {sender.name}"
        sender.send(data)
        time.sleep(0.02)

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.parameters.link import LinkSettings
from resilient_field_recovery.peers.links import zenoh_link
from resilient_field_recovery.peers.links.endpoints import Endpoint
from resilient_field_recovery.peers.links.link import silences
from resilient_field_recovery.settings import build
from resilient_field_recovery.wire.frame import Checker, Signer

from support.links import MOST, End, deliver, free_endpoint, zenoh
from support.tiles import KEYS, ROSTER, checker, signer


@pytest.fixture
def join():
    """Makes ends: the first listens, and the others connect to it."""
    ends, hub = [], [Endpoint.read(free_endpoint(), "")]

    def join(name, hears="", team="", **more):
        ends.append(End(name, hears, team, *(((), hub) if ends else (hub, ())), **more))
        return ends[-1]

    join.hub = str(hub[0])
    yield join
    for end in ends:
        end.link.close()


def test_two_that_connect_to_a_third_hear_each_other(join):
    _, b, c = join("a"), join("b", "c"), join("c", "b")
    deliver(b, c, b"from b")
    deliver(c, b, os.urandom(MOST))


def test_only_those_listened_to_are_heard(join):
    a, b, c = join("a", "bc"), join("b"), join("c")
    deliver(b, a, b"first")
    a.hears = ["c"]
    a.link.listen_to("c")
    deliver(c, a, b"second")
    assert len(a.link._subscribers) == 1


@pytest.mark.parametrize("keyed", [True, False], ids=["by keys", "by team_name"])
def test_another_teams_robot_of_the_same_name_is_not_heard(join, keyed):
    def keys(name, key):
        roster = {"a": ROSTER["c"], "b": ROSTER["d"]} if key in "cd" else dict(ROSTER)
        return Signer(name, 0.05, 1, KEYS[key]), Checker(0.05, 0, roster if keyed else None)

    theirs = "" if keyed else "another * team"
    a, b = join("a", "b", keys=keys("a", "a")), join("b", keys=keys("b", "b"))
    their_a = join("a", "b", theirs, keys=keys("a", "c"))
    their_b = join("b", "", theirs, keys=keys("b", "d"))
    for _ in range(3):
        deliver(their_b, their_a, b"theirs" + os.urandom(4))
        deliver(b, a, b"ours" + os.urandom(4))
    assert {data[:-4] for _, data in a.poll()} == {b"ours"}
    assert {data[:-4] for _, data in their_a.poll()} == {b"theirs"}


def test_a_robot_with_a_new_key_is_heard_once_the_roster_has_it(join):
    a, b = join("a", "b"), join("b", keys=(Signer("b", 0.05, 1, KEYS["c"]), checker()))
    a.station.link(["b"])
    assert not silences(a.station, a.link)  # it has had no time to be heard
    a.station.round = 10
    assert "silent from the start" in silences(a.station, a.link)["b"]
    a.station.use_roster(ROSTER | {"b": ROSTER["c"]})
    deliver(b, a, b"new")
    assert "the key that this robot's roster has" in a.link.why_silent()
    a.station.last_heard["b"], a.station.round = 0, 100
    assert silences(a.station, a.link) == {"b": "silent"}


def test_a_flood_keeps_only_the_newest_and_nothing_oversize_gets_through(join):
    a, b = join("a", "b"), join("b")
    config = {"connect": {"endpoints": [join.hub]}, "listen": {"endpoints": []}}
    config["scouting"] = {"multicast": {"enabled": False}, "gossip": {"enabled": False}}
    with zenoh.open(zenoh.Config.from_json5(json.dumps(config))) as stranger:
        block = zenoh.CongestionControl.BLOCK
        forger = stranger.declare_publisher(a.link._keys["b"], congestion_control=block)
        while not a.poll():
            forger.put(bytes(MOST + 500))
            time.sleep(0.05)
        assert len(a.taken[0][1]) == MOST + 1
        for count in range(300):
            forger.put(b"%d" % count)
        forger.put(bytes(4 * MOST))
        time.sleep(0.5)
        a.taken.clear()
        assert [data for _, data in a.poll()] == [b"296", b"297", b"298", b"299"]
    deliver(b, a, b"still there")


def test_a_peer_that_stops_reading_holds_nobody_up_and_is_served_again(join):
    a, b = join("a", "c"), join("b", "a")
    code = f"""
import time
from resilient_field_recovery.peers.links.endpoints import Endpoint
from support.links import End
c = End("c", "a", "", (), [Endpoint.read("{join.hub}", "")])
while True:
    for _, data in c.poll():
        c.send(data[:5])
    c.taken.clear()
    time.sleep(0.01)
"""
    child = subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[1])

    def echoed(data):
        deadline = time.monotonic() + 30
        while ("c", data) not in a.poll():
            assert time.monotonic() < deadline
            a.send(data)
            time.sleep(0.02)

    try:
        echoed(b"early")
        child.send_signal(signal.SIGSTOP)
        for _ in range(400):  # 24 MB, which no socket holds
            a.send(bytes(60_000))
        deliver(a, b, b"meanwhile")
        assert len(a.link._session.info.peers_zid()) == 2  # a blocked sender would have hung up
        child.send_signal(signal.SIGCONT)
        echoed(b"later")
    finally:
        child.kill(), child.wait()


def test_no_socket_lingers_as_it_closes_or_backs_off_far(join, monkeypatch):
    def having(*option):
        found = []
        for name in os.listdir("/proc/self/fd"):
            with suppress(OSError), socket.fromfd(int(name), socket.AF_INET, 1) as copy:
                found.append(copy.getsockopt(*option))
        return sum(found)

    a, b = join("a", "b"), join("b")
    deliver(b, a, b"hello")
    monkeypatch.setattr(zenoh_link, "_LOOK_AGAIN", 0)
    a.poll()
    assert not having(socket.SOL_SOCKET, socket.SO_LINGER) and having(socket.IPPROTO_TCP, 16) >= 2


def test_a_port_that_is_taken_is_named(join):
    join("a")
    with pytest.raises(InputError, match=r"in use.*a port of its own") as caught:
        End("b", "", "", [Endpoint.read(join.hub, "")])
    assert ".rs" not in str(caught.value)


def test_without_zenoh_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "zenoh", None)
    with pytest.raises(InputError, match="pip install eclipse-zenoh"):
        End("a", "", keys=(signer("a"), checker()))


def test_the_key_is_as_documented(join):
    """By `printf lab | sha256sum`. Robots of all releases must agree on it."""
    a = join("a", ["floor/b"], "lab", keys=(signer("a"), checker(keyed=False)))
    assert a.link._keys == {"floor/b": "field_recovery/1/a51146d38077ff99/tiles/*/floor/b"}


@pytest.mark.parametrize(
    "given", ["[tcp/[::1]:7450, udp/bot.local:1?rel=1]", "tcp/[::1]:7450,udp/bot.local:1?rel=1"]
)
def test_endpoints_as_people_type_them(given):
    _, connect = build(LinkSettings, {"connect": given}).endpoints()
    assert connect == [("tcp", "[::1]", 7450, ""), ("udp", "bot.local", 1, "?rel=1")]


@pytest.mark.parametrize("text", ["10.0.0.1:7450", "tcp/10.0.0.1", "tcp://a:1", "tcp/a:65536"])
def test_a_bad_endpoint_is_named(text):
    with pytest.raises(InputError, match=r"listen: .* is not PROTOCOL/HOST:PORT"):
        LinkSettings(listen=(text,)).endpoints()

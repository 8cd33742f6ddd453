"""team_map on five hosts, over each link: healing, bytes on the bridge, and hosts that vanish."""

import itertools
import json
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from resilient_field_recovery.lab.survey import with_false_walls

from .harness import ROOT, peak_memory, table
from .team_map import INTERVAL, LOGS, SECONDS, equal_shares, play, stretches
from .team_map_rig import Rig, open_rig

sys.path.insert(0, str(ROOT / "test"))
from system.network import can_make_hosts, open_network

LINKS = "ros", "zenoh"
HONEST, LIAR = ["a", "b", "c", "d"], "e"
NAMES = [*HONEST, LIAR]
EVERYONE = {name: [other for other in NAMES if other != name] for name in NAMES}
RING = {name: [NAMES[i - 1], NAMES[i - 4]] for i, name in enumerate(NAMES)}
_DELAY, _JITTER = 0.05, 0.02  # seconds, each way
_LOOPBACK = "tcp/127.0.0.1:7450"
_WATCHED = 25  # seconds; Fast DDS forgets a silent host after 20


@contextmanager
def _team(link: str, neighbours: Mapping[str, list[str]], loss: float) -> Iterator[tuple[Any, Rig]]:
    """ROS may use the subnet in either case. Over Zenoh each host has a domain of its own."""
    with open_network(5, loss, _DELAY, _JITTER) as network:
        for index, host in enumerate(network.hosts):
            host.environment["ROS_DOMAIN_ID"] = str(1 + index * (link == "zenoh"))
        with open_rig(neighbours, network.hosts) as rig:
            rig.start(NAMES, "--link", link)
            yield network, rig


def healing(link: str, log: str, ring: bool, lies_from: int) -> list[object]:
    """Two are cut off, one is killed, and e adds walls to a stretch that it shares."""
    shares = equal_shares(HONEST) | {LIAR: (0.1, 0.3)}
    maps, routes, judge = stretches(log, shares, 1, SECONDS // INTERVAL)
    first = lies_from // INTERVAL
    maps[LIAR][first:] = map(with_false_walls, maps[LIAR][first:])
    with _team(link, RING if ring else EVERYONE, 0.2) as (network, rig):
        events = {20: lambda: network.cut_off([0, 1]), 40: lambda: rig.kill("c")}
        play(rig, maps, routes, events)
        time.sleep(5)
        apart = rig.score(judge, ["a", "b", "d"])
        network.heal()
        healed = time.time()
        rig.start(["c"], "--link", link)
        waited = rig.wait(judge, HONEST, healed, 120)
        time.sleep(max(0, healed + 60 - time.time()))
        opened, lost = rig.score(judge, HONEST)
        said = Counter(text for name in HONEST for text in rig.warnings(name).values())
        return [
            *(link, log, "ring" if ring else "all", f"{apart.routes_lost:.1%}", waited),
            *(f"{opened:.2%}", f"{lost:.2%}"),
            "; ".join(f"`{text}` on {count}" for text, count in said.items()) or "none",
        ]


def traffic(link: str, loss: float) -> list[object]:
    """All map and rest. Then they drive and redraw their maps, first all five and then three."""
    maps, routes, _ = stretches("intel", equal_shares(NAMES), 1, SECONDS // INTERVAL)
    with _team(link, EVERYONE, loss) as (network, rig):

        def rate(work: Any) -> float:
            before, began = network.count("bytes")["sent"], time.time()
            work()
            return (network.count("bytes")["sent"] - before) / (time.time() - began)

        def drive() -> str:
            began = time.time()
            for second in range(_WATCHED):
                for name, route in routes.items():
                    rig.stand(name, route[second])
                    rig.feed(name, maps[name][-1 - second // INTERVAL % 2])
                time.sleep(max(0, began + second + 1 - time.time()))
            pause = max(rig.longest_wait(name, began, "reports") for name in NAMES[:3])
            moves = [
                np.any(np.diff(rig.shown(name, mate, began)[:, 1:], axis=0), axis=1).sum()
                for name, mate in itertools.permutations(NAMES[:3], 2)
            ]
            return f"{pause:.1f} s, {np.mean(moves) / _WATCHED:.2f}"

        mapping = rate(lambda: play(rig, maps, routes, {}))
        time.sleep(40)
        idle = rate(lambda: time.sleep(30))
        together = drive()
        network.cut_off([3, 4])
        return [link, f"{loss:.0%}", f"{mapping:,.0f}", f"{idle:,.0f}", together, drive()]


@contextmanager
def _stranger(link: str) -> Iterator[Callable[[bytes], None]]:
    """Sends any bytes to robot a as b's, and waits rather than drop them."""
    if link == "zenoh":
        import zenoh

        config = {"connect": {"endpoints": [_LOOPBACK]}, "listen": {"endpoints": []}}
        config["scouting"] = {"multicast": {"enabled": False}, "gossip": {"enabled": False}}
        with zenoh.open(zenoh.Config.from_json5(json.dumps(config))) as session:
            block = zenoh.CongestionControl.BLOCK
            yield session.declare_publisher("field_recovery/**", congestion_control=block).put
        return
    import rclpy
    from std_msgs.msg import UInt8MultiArray

    from resilient_field_recovery.ros.common.messages import frame_message, reliable

    rclpy.init()
    publisher = rclpy.create_node("b").create_publisher(UInt8MultiArray, "/b/tiles", reliable())
    yield lambda data: publisher.publish(frame_message(data))
    rclpy.shutdown()


def junk(link: str) -> list[object]:
    """One node on loopback. Each size is sent for 10 s, up to 500 times a second."""
    flags = ["--link", link, *["--listen", _LOOPBACK] * (link == "zenoh")]
    with open_rig({"a": ["b"], "b": []}) as rig:
        rig.start(["a"], *flags)
        row, began, before = [link], time.time(), peak_memory(rig.nodes["a"].pid)
        with _stranger(link) as send:
            for size in (200, 250_000, 2_000_000, 50_000_000):
                data, until = np.random.default_rng(0).bytes(size), time.time() + 10
                while time.time() < until:
                    send(data)
                    time.sleep(max(0.002, size / 1e8))
                row.append(f"{(peak_memory(rig.nodes['a'].pid) - before) / 1e6:.0f} MB")
        return [*row, f"{rig.longest_wait('a', began, 'reports'):.1f} s"]


def run() -> None:
    header = ["link", "200 B", "250 kB", "2 MB", "50 MB", "longest wait for a report"]
    table("Growth of a node's peak memory under junk of each size", header, map(junk, LINKS))
    if not (LOGS.is_dir() and can_make_hosts()):
        print("\nSkipped the five hosts: they need the laser logs, root, iproute2 and nftables")
        return
    cases = ("intel", True, 50), ("aces", True, 0), ("aces", False, 0)
    header = ["link", "log", "neighbours", "routes lost while apart", "all have it after healing"]
    table(
        "Five hosts with 20% loss and delay, a partition, a kill and a liar",
        [*header, "walls opened", "routes lost", "the four honest robots' warnings"],
        [healing(link, *case) for case in cases for link in LINKS],
    )
    header = ["link", "loss", "bytes/s while mapping", "idle"]
    table(
        "Five hosts that all listen to each other",
        [*header, "longest wait for a report, and moves shown a second", "after two vanish"],
        [traffic(link, loss) for loss in (0, 0.2) for link in LINKS],
    )

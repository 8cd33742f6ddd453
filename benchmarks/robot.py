"""A physical robot's load: real nodes in their own processes, fed what a simulated team sent."""

import importlib.util
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from cryptography.hazmat.primitives import serialization

from resilient_field_recovery.files import shipped
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.lidar import cast
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.lab.world import DrivenWorld
from resilient_field_recovery.wire.keys import Roster

from .harness import COMMAND, peak_memory, spread, table

_RATE, _WARM_UP, _ROUNDS = 5, 100, 150
Tape = list[tuple[Grid, list[tuple[str, bytes]]]]  # robot 0's patch and the others' frames


def _team(estimator: str, robots: int) -> Simulation:
    """Moving robots, all linked, with 20 m windows at 0.05 m. One has a false sensor."""
    scenario = Scenario(
        estimator=estimator, world="floorplan", resolution=0.05, window_cells=400, robots=robots,
        compromised=(1,), radio_range=100, signed=True,
    )  # fmt: skip
    return Simulation(scenario)


def _record(estimator: str, robots: int) -> tuple[Tape, float, float]:
    """A tape, and a robot's bytes a second while the team moves and once nothing changes."""
    simulation, tape = _team(estimator, robots), Tape()

    def recording(send: Callable[[], list[Any]]) -> Callable[[], list[Any]]:
        def wrapped() -> list[Any]:
            out = send()
            frames.extend((sent.link, sent.packet.data) for sent in out)
            return out

        return wrapped

    def bytes_a_second(step: Callable[[], None]) -> float:
        before = sum(agent.bytes_sent for agent in simulation.agents)
        for _ in range(_ROUNDS):
            step()
        return (sum(a.bytes_sent for a in simulation.agents) - before) / robots / _ROUNDS * _RATE

    def moving() -> None:
        simulation.step()
        tape.append((simulation.world.patches[0], frames.copy()))
        frames.clear()

    simulation.run(_WARM_UP)
    frames: list[tuple[str, bytes]] = []
    for agent in simulation.agents[1:]:
        agent.send = recording(agent.send)
    busy = bytes_a_second(moving)
    simulation.world.advance = lambda: None
    simulation.run(50)
    return tape, busy, bytes_a_second(simulation.step)


def _load(
    node: Any, words: list[str], feed: Callable[[int], None], ticks: int, rate: int
) -> list[str]:
    """A node's share of a core and peak memory while it is fed, and how often it published."""
    import rclpy
    from nav_msgs.msg import OccupancyGrid

    def cpu() -> float:
        fields = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    seen: list[int] = []
    topic = "/robot_0/" + ("map" if words[0] == "robot" else "patch")
    watcher = node.create_subscription(OccupancyGrid, topic, lambda _: seen.append(1), 10, raw=True)
    command = [*COMMAND, *words, "--ros-args", "-r", "__ns:=/robot_0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
        try:
            time.sleep(5)
            start, used = time.monotonic(), cpu()
            for tick in range(ticks):
                feed(tick)
                while (left := start + (tick + 1) / rate - time.monotonic()) > 0:
                    rclpy.spin_once(node, timeout_sec=left)
            seconds, used = time.monotonic() - start, cpu() - used
            peak = peak_memory(child.pid) / 1e6
        finally:
            child.send_signal(signal.SIGINT)
    node.destroy_subscription(watcher)
    return [f"{used / seconds:.1%}", f"{peak:.0f}", f"{len(seen) / seconds:.1f}"]


def _robot(node: Any, estimator: str, tape: Tape, folder: Path) -> list[str]:
    from nav_msgs.msg import OccupancyGrid
    from std_msgs.msg import UInt8MultiArray

    from resilient_field_recovery.ros.messages import frame_message, grid_message

    simulation = _team(estimator, 9)
    names, me = simulation.team.names, simulation.agents[0]
    Roster(dict(me.checker.roster), []).save(folder / "roster.yaml")
    pem = (
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.NoEncryption(),
    )
    (folder / "me.key").write_bytes(me.signer.key.private_bytes(*pem))
    states = {n: node.create_publisher(UInt8MultiArray, f"/{n}/state", 4) for n in names[1:]}
    patches = node.create_publisher(OccupancyGrid, "/robot_0/patch", 1)

    def feed(tick: int) -> None:
        patch, frames = tape[tick]
        patches.publish(grid_message(patch, 0.05, "map", node.get_clock().now().to_msg()))
        for link, data in frames:
            states[link].publish(frame_message(data))

    words = ["robot", f"--estimator={estimator}", f"--neighbours={','.join(names)}"]
    words += [f"--key={folder}/me.key", f"--roster={folder}/roster.yaml"]
    return _load(node, words, feed, len(tape), _RATE)


def _scan_to_patch(node: Any) -> list[str]:
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import LaserScan

    world = _team("live", 2).world
    assert isinstance(world, DrivenWorld)
    scans = node.create_publisher(LaserScan, "/robot_0/scan", 5)
    odom = node.create_publisher(Odometry, "/robot_0/odom", 5)
    messages = []
    for tick in range(200):
        world.advance()
        pose, fix = world.poses[0], Odometry()
        place, turn = fix.pose.pose.position, fix.pose.pose.orientation
        place.x, place.y = pose.x, pose.y
        turn.z, turn.w = float(np.sin(pose.yaw / 2)), float(np.cos(pose.yaw / 2))
        ranges = cast(world.truth.cells, 0.05, pose, 12.0, beams=720).ranges.tolist()
        scan = LaserScan(
            angle_min=-np.pi, angle_increment=np.pi / 360, range_max=12.0, ranges=ranges
        )
        scan.header.stamp.sec = fix.header.stamp.sec = tick
        messages.append((fix, scan))

    def feed(tick: int) -> None:
        odom.publish(messages[tick][0])
        scans.publish(messages[tick][1])

    return _load(node, ["scan_to_patch"], feed, len(messages), 10)


def run() -> None:
    cases = [(estimator, robots) for estimator in ("live", "relay") for robots in (3, 9, 17)]
    records = spread(_record, cases)
    rows = [
        [
            estimator,
            robots - 1,
            f"{busy / 1e3:.1f}",
            f"{idle / 1e3:.1f}",
            f"{8e-6 * busy * robots * (robots - 1):.1f}",
        ]
        for (estimator, robots), (_, busy, idle) in records.items()
    ]
    rows.append(["`paper` (float32 windows)", "any", *[f"{4 * 400**2 * _RATE / 1e3:,.0f}"] * 2, ""])
    header = [
        "estimator",
        "neighbours",
        "kB/s, moving",
        "kB/s, nothing changes",
        "team by unicast, Mbit/s",
    ]
    table("What one robot publishes: 20 m window at 0.05 m, 5 Hz, signed", header, rows)

    if importlib.util.find_spec("rclpy") is None:
        print("\nSkipped the nodes' load: ROS 2 is not installed")
        return
    import rclpy

    os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(shipped("fastdds_radio.xml"))  # as on Wi-Fi
    rclpy.init()
    node = rclpy.create_node("feeder")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_HOME"] = folder
        rows = [["a robot with no input", *_load(node, ["robot"], lambda _: None, 50, _RATE)]]
        for estimator in ("live", "relay"):
            load = _robot(node, estimator, records[estimator, 9][0], Path(folder))
            rows.append([f"`{estimator}`, 8 neighbours", *load])
        rows.append(["`scan_to_patch`, 720 beams at 10 Hz", *_scan_to_patch(node)])
    rclpy.shutdown()
    table("A node's load", ["node", "share of a core", "peak MB", "grids a second"], rows)

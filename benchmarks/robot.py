"""A physical robot's load: real nodes in their own processes, fed what a simulated team sent."""

import importlib.util
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives import serialization

from resilient_field_recovery.files import shipped
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.wire.roster import Roster

from .harness import spread, table
from .node_load import node_load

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


def _robot(node: Any, estimator: str, tape: Tape, folder: Path) -> list[str]:
    from nav_msgs.msg import OccupancyGrid
    from std_msgs.msg import UInt8MultiArray

    from resilient_field_recovery.ros.common.messages import frame_message, grid_message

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
    return node_load(node, words, feed, len(tape), _RATE)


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
    ratios = [records["live", n][1] / records["relay", n][1] for n in (3, 9, 17)]
    rows.append(["live over relay", "2, 8, 16", ", ".join(f"{r:.1f}" for r in ratios), "", ""])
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
        rows = [["a robot with no input", *node_load(node, ["robot"], lambda _: None, 50, _RATE)]]
        for estimator in ("live", "relay"):
            load = _robot(node, estimator, records[estimator, 9][0], Path(folder))
            rows.append([f"`{estimator}`, 8 neighbours", *load])
    rclpy.shutdown()
    table("A node's load", ["node", "share of a core", "peak MB", "grids a second"], rows)

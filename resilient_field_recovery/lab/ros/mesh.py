"""A scenario on real nodes: robots, adversaries, the world and the monitor, many to a process."""

import gc
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import numpy as np
from std_msgs.msg import Empty
from tqdm import tqdm

from ...estimators.graph import neighbour_lists
from ...estimators.tuning import Tuning
from ...grid.cells import trinary
from ...ros.common.links import state_topic
from ...ros.common.messages import latched
from ...ros.common.node import Options
from ...ros.common.runtime import Process
from ...ros.monitor import Experiment, MonitorNode
from ...ros.robot.node import RobotNode
from ...ros.robot.outputs import Channels
from ...ros.robot.trial import Trial, Turns
from ...settings import subset
from ..radio import Receiver
from ..results import write_results
from ..team import Team
from .adversary import AdversaryNode
from .parameters import MeshSettings
from .scoring import Scorer
from .world import WorldNode

_DONE = "/monitor/done"


def run_mesh(team: Team, mesh: MeshSettings, out: Path, ros_args: Sequence[str]) -> bool:
    """Run this process's shard. Shard 0 has the monitor. Returns False if it was interrupted."""
    began = time.monotonic()
    index, count = mesh.part
    mine = np.array_split(np.arange(team.world.robots), count)[index].tolist()
    # The events executor is experimental, so it is kept to teams whose links never change.
    with Process(ros_args, crowd=not team.world.moving) as process:
        gc.disable()  # nodes make no garbage as they start, and looking for it is slow
        try:
            world = process.add(WorldNode(f"world_{index}" if index else "world", team, mine))
            robots = _start_robots(process, team, mine, world, mesh.wait)
        finally:
            gc.freeze()
            gc.enable()
        if process.interrupted:
            return False
        if index:
            finished = _follow(process, world, robots, mesh.wait)
        else:
            known = Experiment(
                team.checker, team.world.truth, team.world.robots, team.scenario.hijacked
            )
            monitor = process.add(MonitorNode(_monitor_options(team, out), known))
            done = monitor.create_publisher(Empty, _DONE, latched())
            with closing(Scorer(team, began, mesh.wait)) as scorer:
                monitor.on_report = scorer.take
                process.spin(scorer.check)
            if finished := scorer.done:
                done.publish(Empty())
                with process.interruptible():
                    print(write_results(scorer.outcome, out), flush=True)
        if mesh.stay:
            process.spin()
    return finished


def _lattice(team: Team) -> dict[str, object]:
    world = team.world
    return {
        "resolution": team.checker.resolution,
        "window": world.window * team.checker.resolution,
        "graded": not np.array_equal(trinary(world.truth.cells), world.truth.cells),
    }


def _monitor_options(team: Team, out: Path) -> Options:
    attackers = tuple(team.names[robot] for robot in np.flatnonzero(team.world.compromised))
    return Options(
        "monitor", _lattice(team) | {"attackers": attackers, "map_file": str(out / "team.yaml")}
    )


def _start_robots(
    process: Process, team: Team, mine: list[int], host: WorldNode, wait: float
) -> list[RobotNode]:
    """Still robots go in lock step, as in the simulator. Moving ones run free, with beacons."""
    scenario, world, names = team.scenario, team.world, team.names
    common = asdict(subset(Tuning, scenario)) | _lattice(team)
    common |= {"radio_range": world.radio_range}
    lists = neighbour_lists(world.edges, world.robots)
    channels, turns = Channels(host, len(mine) + 1, report=True), Turns(process, host)
    wait, nodes = 0 if world.moving else wait, []
    for robot in tqdm(mine, "starting", unit="robot"):
        if process.interrupted:
            break
        name = names[robot]
        # An equivocator reaches each neighbour on a topic of its own, as it could by unicast.
        remaps = {
            state_topic(names[other]): state_topic(names[other], name)
            for other in np.flatnonzero(world.compromised & (scenario.attack == "equivocate"))
        }
        options = Options(name, common, remaps=remaps, lean=True)
        radio = Receiver(scenario, robot, world.robots).carry
        trial = Trial(team.agent(robot), scenario.rounds, radio, channels, turns, wait)
        nodes.append(process.add(RobotNode(options, trial)))
        if team.sensor_attacked(robot):
            attack = {"attack": scenario.attack, "seed": scenario.attack_seed(robot)}
            process.add(AdversaryNode(Options(name, attack, lean=True)))
    # Last, since Fast DDS compares a new subscription with the publishers faster than the reverse.
    for robot, node in tqdm(list(zip(mine, nodes, strict=False)), "linking", unit="robot"):
        if not world.moving and not process.interrupted:
            node.set_neighbours([names[other] for other in lists[robot]])
    return nodes


def _follow(process: Process, world: WorldNode, robots: list[RobotNode], wait: float) -> bool:
    """Run a shard that has no monitor, and stay until the monitor has the last reports."""
    done: list[Empty] = []
    world.create_subscription(Empty, _DONE, done.append, latched())
    process.spin(lambda: all(robot.finished for robot in robots))
    finished, deadline = not process.interrupted, time.monotonic() + wait
    process.spin(lambda: done or time.monotonic() > deadline)
    return finished

"""What one member can cost its neighbours, in time and in bytes, beside an honest one."""

import importlib
import sys
import time
from typing import Any

import numpy as np

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.peers.discovery import Discovery
from resilient_field_recovery.wire.bundle import Bundle
from resilient_field_recovery.wire.messages import Beacon
from resilient_field_recovery.wire.packet import encode

from .harness import ROOT, table

_ROUNDS = 60


def _support(name: str) -> Any:
    """The tests' teams and members."""
    if str(ROOT / "test") not in sys.path:
        sys.path.append(str(ROOT / "test"))
    return importlib.import_module(f"support.{name}")


def _rounds(estimator: str, side: int, attack: str) -> list[float]:
    """CPU seconds of each round of one robot in a team of three, whose patches all change."""
    air = _support("air")
    walls = np.zeros((side, side), np.int8)
    walls[:: side // 5] = walls[:, :: side // 5] = 100
    patches = [walls | air.speckled(side, seed, share=0.005) for seed in range(8)]
    team = air.Air(patches[:3], estimator=estimator).run(5)
    me, member = team.agents[0], team.agents[2]
    discovery, seconds = Discovery(me, reach=side), [0.0]

    def timed(function: Any) -> Any:
        def wrapped(*args: Any) -> Any:
            start = time.process_time()
            result = function(*args)
            seconds[-1] += time.process_time() - start
            return result

        return wrapped

    me.send, me.step, me.measure = timed(me.send), timed(me.step), timed(me.measure)
    flooding = attack == "beacons"
    team.cut = {(2, 0), (2, 1)} if attack and not flooding else set()
    for round_ in range(_ROUNDS):
        for robot in range(3):
            team.measure(robot, patches[(round_ + robot) % 8])
        for number in range(128 * flooding):
            timed(discovery.put)(encode(Beacon(0, 0), member.signer, 128 * round_ + number))
        timed(discovery.neighbours)()
        frames = _support("members").costly_frames(attack, member) if team.cut else []
        team.step({0: {2: frames}})
        team.tape.clear()
        timed(me.estimator.estimate)()
        seconds.append(0.0)
    return seconds[:-1]


def _time() -> None:
    attacks = [*_support("members").COSTLY, ("live", "beacons"), ("relay", "beacons")]
    rows = []
    for estimator in ("live", "relay"):
        honest = {side: np.mean(_rounds(estimator, side, "")) for side in (400, 100)}
        rows.append([estimator, "honest", *(f"{1e3 * mean:.1f} ms" for mean in honest.values())])
        for attack in (attack for kind, attack in attacks if kind == estimator):
            ratios = [np.divide(_rounds(estimator, side, attack), honest[side]) for side in honest]
            rows.append([estimator, attack, *(f"{r.mean():.2f} / {r.max():.1f}" for r in ratios)])
    title = "A robot's round over its honest time: the mean / the worst round"
    table(title, ["estimator", "the member sends", "window of 400 cells", "of 100"], rows)


def _sent(robots: int, patch: int, *, greedy: bool) -> list[int]:
    """The bytes of the middle robot's first neighbour, after 200 and 1,000 rounds."""
    simulation = Simulation(Scenario(estimator="relay", robots=robots, attack="none"))
    if patch:
        air = _support("air")
        simulation = air.team(
            np.zeros((patch, patch), np.int8),
            [air.speckled(patch, seed, share=0.005) for seed in range(robots)],
            estimator="relay",
        )
    member = simulation.agents[robots // 2]
    if greedy:
        everything = Bundle((Box(-(2**14), -(2**14), 2**15, 2**15),), frozenset(), frozenset())
        member.estimator.send = lambda: everything
    neighbour, sent = simulation.agents[simulation.team.names.index(member.links[0])], []
    for rounds in (200, 1000):
        simulation.run(rounds - simulation.round)
        sent.append(neighbour.bytes_sent)
    return sent


def _bytes() -> None:
    rows = []
    for robots, patch in ((3, 100), (3, 400), (5, 100), (5, 400), (49, 0)):
        honest, greedy = (_sent(robots, patch, greedy=greedy) for greedy in (False, True))
        team = f"{robots}, all linked, {patch} cells a side" if patch else f"{robots} on a lattice"
        rows.append([team, *(f"{g / h:.2f}" for g, h in zip(greedy, honest, strict=True))])
    title = "Bytes sent beside a member that lacks everything, over those beside an honest one"
    table(title, ["still robots", "200 rounds", "1,000 rounds"], rows)


def run() -> None:
    _time()
    _bytes()

"""What one member can cost its neighbours, in time, bytes and recordings."""

import importlib
import sys
import time
from itertools import product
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


def _delay(late: int, appears: int, *, signed: bool) -> int | None:
    """Rounds until V shows O's new obstacle in a line O - M - V, if every 20 rounds V is played
    the frame that O sent `late` rounds before."""
    air, room = _support("air"), _support("teams").room()
    team = air.Air([room, *[np.full_like(room, -1)] * 2], signed=signed)
    team.cut = {(0, 2), (2, 0)}
    for round_ in range(appears + 40):
        cells = room.copy()
        cells[1, 1 : 1 + round_ % 17], cells[5, 5] = 100, 100 * (round_ >= appears)
        team.measure(0, cells)
        team.step({2: {0: team.tape[max(round_ - late, 1) - 1][0] if round_ % 20 == 1 else []}})
        if round_ >= appears and team.levels(2)[5, 5] == 100:
            return round_ + 1 - appears
    return None


def _outvoted(estimator: str, rounds: int) -> int:
    """The rounds in which a robot is wrong, when two that left just before the room changed are
    played to it slowly: in turn by a member with `relay`, and on their own links with `live`."""
    air, room = _support("air"), _support("teams").room()
    team = air.Air([100 - room] * 4, estimator=estimator).run(5)
    team.cut = {(gone, there) for gone in (2, 3) for there in (0, 1)}
    tape = list(team.run(600).tape[5:])
    turns = list(zip(team.parcels(2), team.parcels(3), strict=True))[1:]
    del team.agents[2], team.agents[3]
    team.cut = set()
    team.measure(0, room)
    team.measure(1, np.full_like(room, -1))
    team.run(50)
    wrong = 0
    if estimator == "relay":
        team.rewrite(1, lambda _: team.bundle(*turns[round_ * len(turns) // rounds]))
    for round_ in range(rounds):
        sent = tape[round_ * len(tape) // rounds]
        team.step({0: {2: sent[2], 3: sent[3]}} if estimator == "live" else None)
        wrong += not np.array_equal(team.levels(0), room)
    return wrong


def _recordings() -> None:
    cases = list(product((True, False), (0, 10, 40), range(41, 61, 3)))
    delays = [_delay(late, appears, signed=signed) for signed, late, appears in cases]
    worst = "never" if None in delays else max(filter(None, delays))
    rows = [[f"rounds until a new obstacle shows, the worst of {len(cases)} cases", worst]]
    rows += [[f"{e}: wrong rounds of 1,500", _outvoted(e, 1500)] for e in ("live", "relay")]
    table("With recordings played", ["what", "rounds"], rows)


def run() -> None:
    _recordings()
    _time()
    _bytes()

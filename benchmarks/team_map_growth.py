"""team_map in memory: how its costs grow with the team."""

import time

import numpy as np

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.map_team import MapTeam, unkeyed
from resilient_field_recovery.team_map.workers import Workers

from .harness import table
from .merge_scale import floor_for, scanned
from .team_map_rig import RESOLUTION, Judge

_TEAMS = (3, 4), (5, 10)  # rows and columns of robots
_PATIENCE = 900  # seconds


def _team(rows: int, cols: int) -> list[object]:
    """Each robot hears those beside it. The one in a corner then works as its node would."""
    plan = floor_for(rows, cols).raster.levels
    names = {(row, col): f"robot_{row * cols + col}" for row, col in np.ndindex(rows, cols)}
    links = [
        (name, names[other])
        for (row, col), name in names.items()
        for other in ((row + 1, col), (row, col + 1))
        if other in names
    ]
    team = MapTeam(map(unkeyed, names.values()), links)
    samples = dict(zip(names.values(), scanned(rows, cols), strict=True))
    for name, sample in samples.items():
        team.robots[name].measure(sample.raster, "map")
    exchanges = [robot.exchange for robot in team.robots.values()]

    seconds, radio = 0, time.process_time()
    while any(len(exchange.cache.snapshots) < len(names) for exchange in exchanges):
        team.run(1, [])
        seconds += 1
    radio = (time.process_time() - radio) / len(names)
    team.talk(5)
    sent = np.array([exchange.bytes_sent for exchange in exchanges])
    team.talk(16)
    idle = ([exchange.bytes_sent for exchange in exchanges] - sent).max() / 16

    corner, began, cpu = team.robots["robot_0"], time.monotonic(), time.process_time()
    corner.prepare()
    workers = Workers(corner)
    while not ((merged := corner.merger.merged) and len(merged.used) == len(names)):
        assert time.monotonic() < began + _PATIENCE
        time.sleep(0.2)
    waited, cpu = time.monotonic() - began, time.process_time() - cpu
    workers.stop()
    judge = Judge(Grid.at(0, 0, plan), {name: sample.frame for name, sample in samples.items()})
    return [
        *(len(names), "{:.0f} x {:.0f} m".format(*np.multiply(plan.shape, RESOLUTION))),
        *(f"{seconds} s", f"{sent.max() / 1000:.0f} kB", f"{idle:.0f}", f"{radio:.2f} s"),
        *(f"{waited:.0f} s", f"{cpu:.0f} s"),
        "{:.2%} / {:.2%}".format(*judge.score("robot_0", merged.raster)),
    ]


def run() -> None:
    header = ["robots", "floor", "all maps everywhere", "most sent", "idle bytes/s", "radio's CPU"]
    header += ["then all in its map after", "its CPU", "walls opened / routes lost"]
    table("A growing team, in memory", header, [_team(*shape) for shape in _TEAMS])

"""team_map in memory: how its costs grow with the team."""

import time
import tracemalloc

import numpy as np

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.map_team import MapTeam, finish, unkeyed
from resilient_field_recovery.lab.survey import random_frame, scans_along, slam_map, tour
from resilient_field_recovery.lab.terrain import floor_plan

from .harness import table
from .team_map_rig import RESOLUTION, Judge

_TEAMS = {6: (2, 3), 12: (3, 4), 25: (5, 5), 50: (5, 10)}  # robots, as rows and columns
_ROOM = np.array([6.0, 5.2])  # metres, on average


def _team(rows: int, cols: int) -> list[object]:
    """Each robot maps three rooms by three, shares a row with each neighbour, and hears it."""
    rng = np.random.default_rng(0)
    plan = floor_plan(RESOLUTION, rng, (2 * rows + 1, 2 * cols + 1))
    names = {(row, col): f"robot_{row * cols + col}" for row, col in np.ndindex(rows, cols)}
    links = [
        (name, names[other])
        for (row, col), name in names.items()
        for other in ((row + 1, col), (row, col + 1))
        if other in names
    ]
    team = MapTeam(map(unkeyed, names.values()), links)
    frames = {name: random_frame(rng) for name in team.robots}
    for (row, col), name in names.items():
        rooms = [(c if r % 2 else 2 - c, r) for r, c in np.ndindex(3, 3)]
        goals = [_ROOM * (2 * col + c + t, 2 * row + r + t) for c, r in rooms for t in (0.25, 0.75)]
        scans = scans_along(plan, RESOLUTION, tour(plan, RESOLUTION, goals, 2.0), rng)
        team.robots[name].measure(slam_map(scans, frames[name], RESOLUTION), "map")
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

    corner, placing = team.robots["robot_0"], time.process_time()
    corner.unpack()
    corner.merger.draw()
    while corner.merger.place():
        pass
    placing, drawing = time.process_time() - placing, time.process_time()
    tracemalloc.start()
    corner.merger.draw()
    drawing, memory = time.process_time() - drawing, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    finish(corner)
    opened, lost = Judge(Grid.at(0, 0, plan), frames).score("robot_0", corner.merger.merged.raster)
    return [
        *(len(names), "{:.0f} x {:.0f} m".format(*np.multiply(plan.shape, RESOLUTION))),
        *(f"{seconds} s", f"{sent.max() / 1000:.0f} kB", f"{idle:.0f}", f"{radio:.2f} s"),
        *(f"{placing:.1f} s", f"{drawing:.1f} s, {memory / 1e6:.0f} MB"),
        *(len(corner.merger.merged.poses), f"{opened:.2%} / {lost:.2%}"),
    ]


def run() -> None:
    header = ["robots", "floor", "all maps everywhere", "most sent", "idle bytes/s", "radio's CPU"]
    header += ["placing", "drawing all", "placed", "walls opened / routes lost"]
    table("A growing team, in memory", header, [_team(*shape) for shape in _TEAMS.values()])

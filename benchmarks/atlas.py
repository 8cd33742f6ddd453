"""A hundred days of three robots with a store: what they cost, and what becomes of the map."""

import importlib.util
import multiprocessing
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.team_map.saving import save

from .atlas_days import NAMES, Bend, Drive, Floor, drives, switched_on
from .atlas_nodes import wakings
from .atlas_scores import moves, scores
from .gate_scores import Figures
from .harness import peak_memory, table
from .merge_maps import DATA

_PLAN, _SEED, _DAYS = "plans/50052753", 7, 100  # neither the plan nor the seed was used for tuning
_FLOOR = "least floor on waking, m2"
_ROUND = 60  # goals of a drive that passes nearly every room


class Day(NamedTuple):
    seconds: float  # of CPU, for the team
    memory: float  # the peak bytes of the process that runs it
    morning: list[float]  # each robot's square metres of floor before it moves
    evening: list[Raster]
    faults: int  # maps that are distrusted, in dispute or not placed


def one_day(store: Path, day: int, maps: Sequence[Sequence[Raster]], ends: Sequence[Pose]) -> Day:
    """The robots wake, drive, and each saves its map in the evening."""
    began, team = time.process_time(), switched_on(store, day)
    robots, merged = list(team.robots.values()), []
    for moment, poses in (0, [Pose()] * len(robots)), (-1, ends):
        for robot, its_maps, pose in zip(robots, maps, poses, strict=True):
            robot.measure(its_maps[moment], "map")
            robot.pose = pose
        for seconds in (16, 4) if moment else (4, 4):
            team.run(seconds, NAMES)
        merged.append([one for robot in robots if (one := robot.merger.merged)])
    for robot in robots:
        save(robot, store / f"{robot.name}.yaml")
        robot.keep()
    morning, evening = ([one.raster for one in those] for those in merged)
    faults = sum(len({*one.distrusted, *one.doubts, *one.unplaced}) for one in merged[1])
    seconds = time.process_time() - began
    return Day(seconds, peak_memory(), [one.floor() for one in morning], evening, faults)


def lived(store: Path, number: int, today: Sequence[Drive]) -> tuple[Day, list[Raster]]:
    """Each day has a new process, as the robots have. Returns the saved maps too."""
    given = store, number, [one.maps for one in today], [one.end for one in today]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        day = pool.apply(one_day, given)
    return day, [raster_of(store / f"{name}.yaml", name) for name in NAMES]


def after_a_round(store: Path, floor: Floor, number: int, carry: Bend) -> Figures:
    """On the next day the robots pass every room, and on the day after that they stay on their
    docks. The furniture is left alone, so none of what they have saved then is out of date."""
    with tempfile.TemporaryDirectory() as folder:
        copy, floor = shutil.copytree(store, Path(folder, "store")), deepcopy(floor)
        for day, goals in enumerate((_ROUND, 0), number + 1):
            _, saved = lived(copy, day, [floor.drive(at, goals, first=True) for at in floor.docks])
    return scores(floor.levels, saved, [carry] * len(saved))


def costs(stores: Mapping[int, tuple[Path, Floor]]) -> None:
    """The three days after each of these. They take turns, since a shared machine's speed drifts
    over an hour."""
    seconds: dict[int, list[float]] = {number: [] for number in stores}
    with tempfile.TemporaryDirectory() as folder:
        copies = {
            number: (shutil.copytree(store, Path(folder, str(number))), deepcopy(floor))
            for number, (store, floor) in stores.items()
        }
        for later, (number, (store, floor)) in product((1, 2, 3), copies.items()):
            floor.overnight()
            day, _ = lived(store, number + later, drives(floor, number + later))
            seconds[number].append(day.seconds / len(NAMES))
    rows = [[number, f"{np.mean(three):.1f}"] for number, three in seconds.items()]
    table("CPU for one robot's day", ["After day", "Seconds"], rows)


def days(store: Path, floor: Floor, count: int) -> Iterator[tuple[Figures, Bend]]:
    """Each evening's figures, and what takes true points to the building's frame."""
    first = None
    for number in range(1, count + 1):
        day, saved = lived(store, number, today := drives(floor, number))
        first = first or (saved[0], today[0].carry)
        files, carries = store.glob("*/*"), [first[1]] * len(saved)
        figures = {
            "memory, MB": day.memory / 1e6,
            "store, kB": sum(file.stat().st_size for file in files) / len(NAMES) / 1e3,
            **scores(floor.levels, day.evening, [one.carry for one in today]),
            **scores(floor.levels, saved, carries, "saved: "),
            "saved: fixed walls opened, %": scores(floor.plan, saved, carries)["walls opened, %"],
            _FLOOR: min(day.morning),
            **moves(floor.plan, *first, saved),
            "faults": day.faults,
        }
        yield figures, first[1]
        floor.overnight()


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped atlas: the floor plans are not in ../shared/data")
        return
    with tempfile.TemporaryDirectory() as name:
        store, floor = Path(name, "store"), Floor(_PLAN, _SEED)
        found, rounds, kept = [], [], {}
        for number, (figures, carry) in enumerate(days(store, floor, _DAYS), 1):
            found.append(figures)
            print(number, *(f"{one:.2f}" for one in figures.values()), file=sys.stderr)
            if number in (5, _DAYS):
                rounds.append(after_a_round(store, floor, number, carry))
                kept[number] = shutil.copytree(store, Path(name, str(number))), deepcopy(floor)
        spans = {"5": found[4:5], "100": found[-1:], "3 to 7": found[2:7], "96 to 100": found[-5:]}
        rows = [
            [name, *(f"{np.mean([day[name] for day in span]):,.2f}" for span in spans.values())]
            for name in found[0]
        ]
        table("Three robots with a store, for each robot", ["Day", *spans], rows)
        rows = [[name, *(f"{one[name]:,.2f}" for one in rounds)] for name in rounds[0]]
        table("Their saved maps after a round of all the rooms", ["After day", "5", "100"], rows)
        costs(kept)
        if importlib.util.find_spec("rclpy"):
            wakings(floor, {kept[number][0]: found[number - 1][_FLOOR] for number in kept})

"""A hundred days of three robots with a store: what they cost, and what becomes of the map."""

import importlib.util
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from resilient_field_recovery.grid.cells import WALL, Array, Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, box_around, resample
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.team_map.saving import save

from .atlas_days import NAMES, Floor, drives, switched_on
from .gate_scores import Reference, mean_of
from .harness import COMMAND, peak_memory, table
from .merge_maps import CELL
from .team_map_onboard import get, put, put_json

_PLAN, _SEED, _DAYS = "plans/50052753", 7, 100  # neither the plan nor the seed was used for tuning
_FLOOR = "least floor on waking, m2"
_WINDOW, _FARTHEST = 120, 10  # cells: the side of a square whose shift is found, and the most shift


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


def shifts(first: Raster, now: Raster, fixed: Array) -> list[float]:
    """The metres by which the walls of each square have moved, by normalised correlation. What is
    not near one of the `fixed` points is furniture, and is left out."""
    box, found = box_around(first, CELL), []
    cells = np.column_stack([fixed.imag, fixed.real]) / CELL - box[:2]
    on_walls = np.histogram2d(*cells.T, [np.arange(side + 1) for side in box.shape])[0] > 0
    near = ndimage.distance_transform_edt(~on_walls) <= _FARTHEST
    old, new = (
        ndimage.gaussian_filter(1.0 * (resample(one, box, CELL).cells >= WALL) * near, 1.5)
        for one in (first, now)
    )
    for row in range(0, box.height - _WINDOW, _WINDOW // 2):
        for col in range(0, box.width - _WINDOW, _WINDOW // 2):
            square = Box(row, col, _WINDOW, _WINDOW)
            inner = old[square.dilated(-_FARTHEST).within(Box(0, 0, *old.shape))]
            slopes = np.reshape(np.gradient(inner), (2, -1))
            if np.linalg.eigvalsh(slopes @ slopes.T)[0] > 5:  # some 5 m of wall across any way
                outer = new[square.within(Box(0, 0, *old.shape))]
                weight = signal.correlate(outer**2, np.ones_like(inner), "valid")
                scores = signal.correlate(outer, inner, "valid") / np.sqrt(weight.clip(1e-9))
                scores = ndimage.zoom(scores, 101 / 21)
                peak = np.array(np.unravel_index(scores.argmax(), scores.shape))
                found.append(float(np.hypot(*(peak - 50))) * CELL / 5)
    return found


def wake(store: Path, maps: Mapping[str, Raster], floor: float) -> tuple[float, float]:
    """Real nodes start on a copy of the store, and find these maps waiting. The seconds until each
    has this much floor round its map, and the most bytes of memory that one takes."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, nodes = Path(name), []
        shutil.copytree(store, folder / "store")

        def start(*words: object) -> subprocess.Popen:
            env = os.environ | {"ROS_HOME": name}
            process = subprocess.Popen(list(map(str, words)), env=env, stderr=subprocess.DEVNULL)
            stack.callback(process.wait), stack.callback(process.terminate)
            return process

        def has_it(robot: str) -> bool:
            """Until it has a patch, a node shows the store in yesterday's frame."""
            made = get(file) if (file := folder / robot / "team_map.npz").exists() else None
            return bool(made and made.floor() > floor and made.among(maps[robot]))

        for robot, raster in maps.items():
            (folder / robot).mkdir()
            (
                put(folder / robot / "patch.npz", raster),
                put_json(folder / robot / "pose.json", Pose()),
            )
        start(sys.executable, "-m", "benchmarks.team_map_onboard", *(folder / one for one in maps))
        time.sleep(3)
        began, flags = (
            time.monotonic(),
            ("--store", folder / "store", "--neighbours", ",".join(NAMES)),
        )
        nodes = [
            start(*COMMAND, "team_map", *flags, "--ros-args", "-r", f"__ns:=/{n}") for n in maps
        ]
        while not all(map(has_it, maps)) and time.monotonic() < began + 60:
            time.sleep(0.1)
        seconds = time.monotonic() - began
        time.sleep(15)
        return seconds, max(peak_memory(node.pid) for node in nodes)


def days(store: Path, plan: str, seed: int, count: int) -> Iterator[dict[str, float]]:
    """Each day has a new process, as the robots have."""
    floor = Floor(plan, seed)
    rows, cols = np.nonzero(floor.plan >= WALL)
    bare, fixed = (
        Reference(Raster(floor.plan, CELL, Pose())),
        (cols + 0.5 + 1j * (rows + 0.5)) * CELL,
    )
    first, carry = Raster(floor.plan, CELL, Pose()), np.asarray  # until the first evening
    for number in range(1, count + 1):
        today = drives(floor, number)
        given = store, number, [one.maps for one in today], [one.end for one in today]
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            day = pool.apply(one_day, given)
        saved = [raster_of(store / f"{name}.yaml", name) for name in NAMES]
        first, carry = (first, carry) if number > 1 else (saved[0], today[0].carry)
        truth = Reference(Raster(floor.levels, CELL, Pose()))
        live = [truth.score(one, its.carry) for one, its in zip(day.evening, today, strict=True)]
        scores = mean_of(live) | {
            f"{name}, saved": share
            for name, share in mean_of([truth.score(one, carry) for one in saved]).items()
        }
        scores["fixed walls opened, saved"] = mean_of([bare.score(one, carry) for one in saved])[
            "walls opened"
        ]
        moved = np.concatenate([shifts(first, one, carry(fixed)) for one in saved])
        files = [file for name in NAMES for file in (store / name).iterdir()]
        yield {
            "CPU, s": day.seconds / len(NAMES),
            "memory, MB": day.memory / 1e6,
            "store, kB": sum(file.stat().st_size for file in files) / len(NAMES) / 1e3,
            **{f"{name}, %": 100 * share for name, share in scores.items()},
            "wall cells": float(np.mean([(one.levels >= WALL).sum() for one in day.evening])),
            "wall cells, saved": float(np.mean([(one.levels >= WALL).sum() for one in saved])),
            _FLOOR: min(day.morning),
            "frame moved, median, cm": 100 * float(np.median(moved)),
            "frame moved, 90%, cm": 100 * float(np.percentile(moved, 90)),
            "frame moved, most, cm": 100 * float(moved.max()),
            "faults": day.faults,
        }
        floor.overnight()


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        store, early, found = Path(name, "100"), Path(name, "5"), []
        for figures in days(store, _PLAN, _SEED, _DAYS):
            found.append(figures)
            print(len(found), *(f"{one:.2f}" for one in figures.values()), file=sys.stderr)
            if len(found) == 5:
                shutil.copytree(store, early)
        spans = {"5": found[4:5], "100": found[-1:], "3 to 7": found[2:7], "96 to 100": found[-5:]}
        rows = [
            [name, *(f"{np.mean([day[name] for day in span]):,.2f}" for span in spans.values())]
            for name in found[0]
        ]
        table("Three robots with a store, for each robot", ["Day", *spans], rows)
        if importlib.util.find_spec("rclpy"):
            wakings({early: found[4][_FLOOR], store: found[-1][_FLOOR]})


def wakings(floors: Mapping[Path, float]) -> None:
    floor, rows = Floor(_PLAN, _SEED), []
    maps = {
        n: floor.drive(floor.near(at), 0).maps[0] for n, at in zip(NAMES, floor.docks, strict=True)
    }
    for (store, area), teams in product(floors.items(), (NAMES, [NAMES] * 3)):
        seconds, memory = zip(
            *(wake(store, {n: maps[n] for n in team}, 0.97 * area) for team in teams), strict=True
        )
        times = ", ".join(f"{one:.1f}" for one in seconds)
        rows.append([store.name, len(teams[0]), times, f"{max(memory) / 1e6:.0f}"])
    table("Real nodes that wake on their docks", ["After day", "Nodes", "Seconds", "MB"], rows)

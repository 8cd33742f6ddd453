"""How the cost of `merge` grows with the number of maps, in random frames and order."""

import multiprocessing
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.survey import random_frame, scans_along, slam_map, tour

from .harness import peak_memory, spread, table
from .merge_maps import CELL, Sample, generated, merged, piece

_ROOM = np.array([6.0, 5.2])  # metres, on average
_TURNS = 3


def floor_for(rows: int, cols: int) -> Sample:
    """Each of these robots has three rooms by three, and shares a row with each neighbour."""
    return generated(0, (2 * rows + 1, 2 * cols + 1))


def _scanned(rows: int, cols: int, row: int, col: int) -> Sample:
    floor, rng = floor_for(rows, cols), np.random.default_rng([row, col])
    rooms = [(c if r % 2 else 2 - c, r) for r, c in np.ndindex(3, 3)]
    goals = [_ROOM * (2 * col + c + t, 2 * row + r + t) for c, r in rooms for t in (0.25, 0.75)]
    plan, frame = floor.raster.levels, random_frame(rng)
    scans = scans_along(plan, CELL, tour(plan, CELL, goals, 2.0), rng)
    return Sample(floor.place, slam_map(scans, frame, CELL), frame)


def scanned(rows: int, cols: int) -> list[Sample]:
    """What each robot makes of its nine rooms with a cheap lidar, row by row."""
    return list(spread(_scanned, product([rows], [cols], range(rows), range(cols))).values())


def cut_from_plan(rows: int, cols: int) -> list[Sample]:
    """The same rooms, cut from the plan, which is far quicker."""
    floor, rng = floor_for(rows, cols), np.random.default_rng(0)
    corners = [2 * _ROOM * (col, row) for row, col in np.ndindex(rows, cols)]
    return [piece(floor, *corner, *(3 * _ROOM + 0.2), rng) for corner in corners]


def _costs(samples: Sequence[Sample]) -> tuple[list[str], list[float]]:
    """How well they are placed. Then the seconds of CPU and on the clock and the peak memory on
    one core, and the seconds on the clock on all."""
    samples = [samples[index] for index in np.random.default_rng(0).permutation(len(samples))]
    rasters, cores, runs = [one.raster for one in samples], sorted(os.sched_getaffinity(0)), []
    for allowed in cores[:1], cores:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            runs.append(fresh.submit(_command, rasters, allowed).result())
    (poses, *costs), (same, _, quick, _) = runs
    assert poses == same
    errors = [one.error(samples[0], p) for one, p in zip(samples, poses, strict=True) if p]
    return [f"{len(errors)} of {len(samples)}", f"{max(errors):.2f} m"], [*costs, quick]


def _command(
    rasters: Sequence[Raster], cores: list[int]
) -> tuple[list[Pose | None], float, float, float]:
    """The poses, the seconds of CPU and on the clock, and the peak memory."""
    os.sched_setaffinity(0, cores)
    began, result = time.monotonic(), merged(rasters, "search")
    poses = [Pose(*entry["pose"]) if entry["used"] else None for entry in result.entries]
    return poses, result.seconds, time.monotonic() - began, peak_memory()


def _rows(label: str, teams: Sequence[Sequence[Sample]]) -> Iterator[list[str]]:
    """The teams take turns, and the least of each cost counts, since other work only adds."""
    turns = [[_costs(team) for team in teams] for _ in range(_TURNS)]
    least = np.min([[costs for _, costs in turn] for turn in turns], axis=0)
    for (placed, _), (cpu, slow, memory, quick) in zip(turns[0], least, strict=True):
        costs = f"{memory / 1e6:.0f} MB", f"{cpu:.1f} s", f"{cpu / least[0, 0]:.1f}"
        yield [label, *placed, *costs, f"{slow / quick:.2f}"]


def run() -> None:
    rows = [*_rows("scanned", [scanned(3, 4), scanned(6, 8)])]
    rows += _rows("cut", [cut_from_plan(3, 4), cut_from_plan(6, 8), cut_from_plan(10, 20)])
    header = ["maps", "used", "worst error", "peak memory", "CPU on one core", "over 12's"]
    table("Maps of nine rooms each", [*header, "times quicker on all cores"], rows)

"""What team_map costs five robots on a 60 m floor, for 20 minutes or FIELD_RECOVERY_MINUTES.

On a small machine, FIELD_RECOVERY_MERGING names the robots that merge and are measured, such as
`b`. The others then only sign their maps and pass maps on.
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from resilient_field_recovery.grid.cells import Array, Box, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.reference import counting_map
from resilient_field_recovery.lab.survey import random_frame, scans_along, tour
from resilient_field_recovery.lab.terrain import floor_plan

from .harness import peak_memory, table
from .team_map_rig import RESOLUTION, Judge, Rig, line, open_rig

_ROOMS = 11, 10  # 57 x 60 m
_BANDS = {"a": (0, 3), "b": (2, 5), "c": (4, 7), "d": (6, 9), "e": (8, 11)}  # rows of rooms
_INTERVAL = 2.0  # seconds between one SLAM map and the next
_LAPS = 4  # the first maps the floor; in the rest, the walls near each robot go on changing
_NEAR = 100  # cells
_PALLET_EVERY = 15  # maps


class Survey:
    """One robot's map at any share of its tour, at little cost once it has been made."""

    def __init__(self, plan: Array, rows: range, rng: np.random.Generator) -> None:
        height, width = np.multiply(plan.shape, RESOLUTION) / _ROOMS
        cols = range(_ROOMS[1])
        goals = [
            ((col + along) * width, (row + along) * height)
            for row in rows
            for col in (cols if row % 2 else cols[::-1])
            for along in (0.25, 0.75)
        ]
        self.frame, self._rng = random_frame(rng), rng
        scans = scans_along(plan, RESOLUTION, tour(plan, RESOLUTION, goals, 1.5), rng)
        own = [(self.frame.inverse().compose(pose), scan) for pose, scan in scans]
        self._poses, self._whole = [pose for pose, _ in own], counting_map(own, RESOLUTION)
        self._first = np.full(self._whole.box.shape, len(own) - 1)  # the scan that shows each cell
        for index in reversed(range(len(own))):
            seen = counting_map(own[index : index + 1], RESOLUTION)
            there, here = self._whole.box.shared(seen.box)
            self._first[there][seen.cells[here] >= 0] = index

    def pose(self, laps: float) -> Pose:
        return self._poses[int(laps * len(self._poses)) % len(self._poses)]

    def put_a_pallet(self, x: float, y: float) -> None:
        x, y = self.frame.inverse().apply(x, y)
        box = Box.around((y / RESOLUTION, x / RESOLUTION), 16)
        self._whole.cropped(box).cells[:] = 100
        self._first[box.within(self._whole.box)] = 0

    def at(self, laps: float) -> Raster:
        index = int(laps * len(self._poses))
        shown = Grid(
            self._whole.box, np.where(self._first <= index, self._whole.cells, np.int8(-1))
        )
        x, y, _ = self.pose(laps)
        near = shown.cropped(Box.around((y / RESOLUTION, x / RESOLUTION), 2 * _NEAR)).cells
        near[(np.roll(near, 1, 0) == 100) & (self._rng.random(near.shape) < 0.1)] = 100
        box, cells = shown.trimmed()
        return Raster(cells, RESOLUTION, Pose(box.col * RESOLUTION, box.row * RESOLUTION))


def _wait_for_the_pallet(rig: Rig, frame: Pose, place: tuple[float, float]) -> float:
    """Seconds from now until the first robot's neighbour, which has not been there, shows it."""
    began, point = time.time(), complex(*frame.inverse().apply(*place))
    while not rig.has_a_wall("b", point) and time.time() < began + 60:
        time.sleep(0.1)
    return time.time() - began


def run() -> None:
    minutes, rng = float(os.environ.get("FIELD_RECOVERY_MINUTES", 20)), np.random.default_rng(0)
    plan, names = floor_plan(RESOLUTION, rng, _ROOMS), list(_BANDS)
    surveys = {name: Survey(plan, range(*rows), rng) for name, rows in _BANDS.items()}
    judge = Judge(Grid.at(0, 0, plan), {name: survey.frame for name, survey in surveys.items()})
    merging, rows, maps = os.environ.get("FIELD_RECOVERY_MERGING") or names, [], []
    places = iter(
        [
            (x + 6.0 * col, y)
            for x, y in ((1.5, 1.2), (4.2, 1.2), (1.5, 4.0), (4.2, 4.0))
            for col in range(10)
        ]
    )
    with open_rig(line(names)) as rig, ThreadPoolExecutor(2) as watching:
        rig.start(names, merging=merging)
        start = time.time()
        for lap in range(_LAPS):
            began, before = time.time(), np.array([rig.usage(name)[0] for name in merging])
            resident, waits = [], []
            while (laps := (time.time() - start) / (60 * minutes) * _LAPS) < lap + 1:
                due = len(resident) % _PALLET_EVERY == _PALLET_EVERY - 1
                if place := due and lap and next(places, None):
                    surveys["a"].put_a_pallet(*place)
                for name, survey in surveys.items():
                    rig.feed(name, survey.at(laps))
                    if place and name == "a" and "b" in merging:
                        waits.append(
                            watching.submit(_wait_for_the_pallet, rig, surveys["b"].frame, place)
                        )
                resident.append([rig.usage(name)[1] for name in merging])
                for share in (0, 0.5):
                    for name, survey in surveys.items():
                        rig.stand(
                            name, survey.pose(laps + share * _INTERVAL * _LAPS / 60 / minutes)
                        )
                    time.sleep(_INTERVAL / 2 - (time.time() - start) % (_INTERVAL / 2))
            cpu, seconds = np.array([rig.usage(name)[0] for name in merging]), time.time() - began
            sent = max(rig.frames(name, began)[:, 1].sum() for name in names)
            wait = max((one.result() for one in waits), default=np.nan)
            maps.append({name: rig.newest(name) for name in merging})
            rows.append(
                [
                    f"{lap * minutes / _LAPS:g} to {(lap + 1) * minutes / _LAPS:g}",
                    f"{(cpu - before).max() / seconds:.0%}",
                    f"{np.median(resident, axis=0).max() / 1e6:.0f}",
                    f"{max(peak_memory(rig.nodes[name].pid) for name in merging) / 1e6:.0f}",
                    f"{wait:.1f} s",
                    f"{sent / seconds:,.0f}",
                    "; ".join({t for name in merging for t in rig.warnings(name).values()})
                    or "none",
                ]
            )
    for row, last in zip(rows, maps, strict=True):  # not sooner, which would pause the robots
        row += [f"{x:.2%}" for x in np.max([judge.score(*one) for one in last.items()], axis=0)]
    header = ["minutes", "CPU", "median MB", "peak MB", "longest wait for a pallet", "bytes/s"]
    header += ["warnings", "walls opened", "routes lost"]
    table("Five robots on a 60 m floor; the worst in each column", header, rows)

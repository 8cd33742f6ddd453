"""How soon real nodes have a change that two robots have seen, and each other's positions."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Event

import numpy as np

from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, box_around, resample
from resilient_field_recovery.lab.survey import random_frame
from resilient_field_recovery.lab.terrain import floor_plan

from .harness import table
from .team_map_rig import RESOLUTION, Judge, Rig, line, open_rig

_CHANGES, _APART = 6, 15  # and the seconds between them
_SPEED, _QUIET = 0.3, 30  # metres a second; seconds


def _own(plan: Array, frame: Pose) -> Raster:
    whole = Raster(plan, RESOLUTION, frame.inverse())
    box, cells = resample(whole, box_around(whole, RESOLUTION), RESOLUTION)
    return Raster(cells, RESOLUTION, Pose(box.col * RESOLUTION, box.row * RESOLUTION))


def _driving(seconds: Array) -> Array:
    """Round a circle of 0.7 m in the first room, as x + iy."""
    return 1.2 + 1.2j + 0.7 * np.exp(1j * _SPEED / 0.7 * seconds)


def _drive(rig: Rig, name: str, frame: Pose, start: float, done: Event) -> None:
    """On a thread, so that the robot does not stand while maps are made and read."""
    while not done.wait(0.1):
        at = _driving(np.array(time.time() - start)).item()
        rig.stand(name, frame.inverse().compose(Pose(at.real, at.imag)))


def _has(rig: Rig, name: str, frame: Pose, point: complex) -> bool:
    return rig.has_a_wall(name, complex(*frame.inverse().apply(point.real, point.imag)))


def _team(names: str, rooms: tuple[int, int]) -> list[object]:
    """All have mapped the whole floor. The first two see each pallet, and the first drives on."""
    rng = np.random.default_rng(0)
    plan, frames = floor_plan(RESOLUTION, rng, rooms), {name: random_frame(rng) for name in names}
    with open_rig(line(names)) as rig, ExitStack() as stack:
        rig.start(names)
        for index, name in enumerate(names):
            rig.feed(name, _own(plan, frames[name]))
            rig.stand(name, frames[name].inverse().compose(Pose(1 + index / 2, 8.0)))
        rig.wait(Judge(Grid.at(0, 0, plan), frames), names, time.time(), 120)
        time.sleep(60)
        quiet = time.time()
        time.sleep(_QUIET)
        idle = max(rig.frames(name, quiet)[:, 1].sum() for name in names) / _QUIET
        start, waits = time.time(), []
        driving = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback((done := Event()).set)
        driving.submit(_drive, rig, names[0], frames[names[0]], start, done)
        for number in range(_CHANGES):
            row, col = 215 + 40 * (number // 3), 150 + 100 * (number % 3)
            plan[row : row + 16, col : col + 24] = 100
            point, lacking = complex(col + 12, row + 8) * RESOLUTION, set(names)
            for name in names[:2]:
                rig.feed(name, _own(plan, frames[name]))
            seen = time.time()
            while lacking or time.time() < seen + _APART:
                assert time.time() < seen + 120, f"{lacking} never had the change"
                if lacking and not (
                    lacking := {n for n in lacking if not _has(rig, n, frames[n], point)}
                ):
                    waits.append(time.time() - seen)
                time.sleep(0.2)
        when, x, y = rig.shown(names[-1], names[0], start + 5).T
        x, y = frames[names[-1]].apply(x, y)
        # Each pose counts until the next comes, and is as old as the nearest point of the drive.
        lags = np.arange(0, 6, 0.02)[:, None]
        errors = np.abs(_driving(when[1:] - start - lags) - (x + 1j * y)[:-1])
        stale = lags[errors.argmin(axis=0), 0]
    return [
        *(len(names), "{1:.0f} x {0:.0f} m".format(*np.multiply(plan.shape, RESOLUTION))),
        f"{np.median(waits):.1f} s, {max(waits):.1f} s",
        f"{errors.min(axis=0).max() * 100:.0f} cm",
        f"{np.median(stale):.1f} s, {stale.max():.1f} s",
        f"{idle:.0f}",
    ]


def run() -> None:
    header = ["robots in a line", "floor", "all have a change after: median, worst"]
    header += ["worst error of a position", "its age at the far end: median, worst", "idle bytes/s"]
    rows = [_team("abc", (3, 4)), _team("abcde", (3, 4)), _team("abcde", (11, 10))]
    table("Changes and positions", header, rows)

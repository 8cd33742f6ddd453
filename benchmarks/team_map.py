"""team_map on a real log that is cut into stretches: how soon, how right, and how many bytes."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.analysis.routes import Score
from resilient_field_recovery.lab.carmen import read_log
from resilient_field_recovery.lab.reference import counting_map
from resilient_field_recovery.lab.survey import random_frame, slam_map

from .harness import ROOT, table
from .team_map_rig import RESOLUTION, Judge, Rig, line, open_rig

LOGS = ROOT.parent / "shared" / "data" / "laser"
_NAMES = "intel", "aces", "seattle", "freiburg-101"
_REACH = 12.0  # metres
SECONDS, INTERVAL = 60, 2  # that a log takes to play, and between one SLAM map and the next
_QUIET = 20  # seconds


def stretches(
    log: str, shares: Mapping[str, tuple[float, float]], seed: int, steps: int
) -> tuple[dict[str, list[Raster]], dict[str, list[Pose]], Judge]:
    """Each robot's growing maps and its poses, of its share of the log in a random frame."""
    scans, rng = read_log(LOGS / f"{log}-corrected.log.gz", _REACH), np.random.default_rng(seed)
    frames, maps = {name: random_frame(rng) for name in shares}, {}
    routes = {}
    for name, (start, end) in shares.items():
        own = scans[round(start * len(scans)) : round(end * len(scans))]
        counts = [math.ceil(len(own) * (step + 1) / steps) for step in range(steps)]
        maps[name] = [slam_map(own[:count], frames[name], RESOLUTION) for count in counts]
        routes[name] = [frames[name].inverse().compose(pose) for pose, _ in own]
    return maps, routes, Judge(counting_map(scans, RESOLUTION), frames)


def equal_shares(names: Sequence[str]) -> dict[str, tuple[float, float]]:
    return {name: (i / len(names), (i + 1) / len(names)) for i, name in enumerate(names)}


def play(
    rig: Rig,
    maps: Mapping[str, list[Raster]],
    routes: Mapping[str, list[Pose]],
    events: Mapping[int, Callable[[], None]],
) -> tuple[float, float]:
    """The times of the first maps and of the last. `events` go by the second."""
    start = time.time()
    for second in range(SECONDS - INTERVAL + 1):
        time.sleep(max(0, start + second - time.time()))
        events.get(second, lambda: None)()
        for name, route in routes.items():
            rig.stand(name, route[(len(route) - 1) * (second + INTERVAL) // SECONDS])
            if not second % INTERVAL:
                rig.feed(name, maps[name][second // INTERVAL])
    return start, time.time()


def _three(log: str, bandwidth: int) -> list[object]:
    names = ["a", "b", "c"]
    maps, routes, judge = stretches(log, equal_shares(names), 0, SECONDS // INTERVAL)
    with open_rig(line(names)) as rig:
        rig.start(names, "--bandwidth", bandwidth)
        start, end = play(rig, maps, routes, {})
        waited = rig.wait(judge, names, end, 60)
        time.sleep(max(0, end + 30 - time.time()))
        quiet, (opened, lost) = time.time(), rig.score(judge, names)
        time.sleep(_QUIET)
        # All that was sent until the maps were still, against the grids of the time of mapping.
        sent = np.array([rig.frames(name, start, quiet)[:, 1].sum() for name in names])
        whole = np.array([INTERVAL * sum(one.levels.size for one in maps[n]) for n in names])
        idle = max(rig.frames(name, quiet)[:, 1].sum() for name in names) / _QUIET
        alone = Score(*np.max([judge.score(name, maps[name][-1]) for name in names], axis=0))
        return [
            *(log, f"{bandwidth:,}", waited, f"{opened:.2%} ({alone.walls_opened:.2%})"),
            f"{lost:.2%} ({alone.routes_lost:.0%})",
            f"1/{whole.sum() / sent.sum():.0f}, 1/{(whole / sent).min():.0f}",
            f"{max(map(rig.busiest_second, names)):,.0f}",
            f"{idle:.0f}",
            f"{max(rig.usage(name)[0] for name in names):.0f} s in {time.time() - start:.0f} s",
        ]


def three() -> None:
    header = [
        "log",
        "`bandwidth`",
        "all have it after",
        "walls opened (alone)",
        "routes lost (alone)",
    ]
    header += ["bytes beside whole grids: team, worst robot", "busiest second", "idle bytes/s"]
    rows = [*(_three(log, 50_000) for log in _NAMES), _three("intel", 3000)]
    table("Three robots in a line, each with a third of a log", [*header, "CPU of a node"], rows)


def run() -> None:
    if not LOGS.is_dir():
        print("\nSkipped team_map: the laser logs are not in ../shared/data")
        return
    three()

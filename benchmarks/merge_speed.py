"""What merging costs: beside map_merge's method, and as the maps grow in number and size."""

import multiprocessing
import time
from collections.abc import Callable, Sequence

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.registration import align
from resilient_field_recovery.registration.walls import find_walls

from .harness import peak_memory, table
from .merge_baseline import AVAILABLE, baseline
from .merge_maps import DATA, Sample, generated, merged, piece, stretches


def _least(*works: Callable[[], object]) -> list[float]:
    """The least CPU time of each, in three turns."""
    times = []
    for work in works * 3:
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return np.reshape(times, (3, -1)).min(axis=0).tolist()


def _beside(label: str, first: Sample, second: Sample) -> list[str]:
    a, b = first.raster, second.raster
    ours, theirs = _least(
        lambda: align.search(find_walls(a), find_walls(b)), lambda: baseline(a, b)
    )
    sizes = " and ".join("{} x {}".format(*one.levels.shape) for one in (a, b))
    return [label, sizes, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"]


def _command(rasters: Sequence[Raster]) -> tuple[list[Pose | None], float, float]:
    result = merged(rasters, "search")
    poses = [entry["pose"] and Pose(*entry["pose"]) for entry in result.entries]
    return poses, result.seconds, peak_memory()


def _cost(label: str, samples: Sequence[Sample]) -> list[object]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        poses, seconds, memory = pool.apply(_command, ([one.raster for one in samples],))
    errors = [one.error(samples[0], p) for one, p in zip(samples, poses, strict=True) if p]
    cells = sum(one.raster.levels.size for one in samples) / 1e6
    placed = f"{len(errors)} of {len(samples)}", f"{100 * max(errors):.1f} cm"
    costs = f"{seconds:.1f} s", f"{seconds / cells:.2f} s", f"{memory / 1e6:.0f} MB"
    return [label, f"{cells:.1f}", *placed, *costs]


def _squares(side: float, count: int, cell: float = 0.05) -> list[Sample]:
    """Squares in random order along a generated building, each a third on from the last."""
    rng, step = np.random.default_rng(3), side / 3
    rooms = round(side / 5.2) + 1, round((side + step * (count - 1)) / 6) + 1
    whole = generated(0, rooms, cell)
    return [piece(whole, step * int(i), 0, side, side, rng) for i in rng.permutation(count)]


def run() -> None:
    rng = np.random.default_rng(3)
    pairs = {"generated, 40 m square": _squares(40, 2)}
    if DATA.is_dir():
        pairs["the halves of the Intel log"] = stretches("intel", 2, 30.0, rng)
    if AVAILABLE:
        rows = [_beside(label, *pair) for label, pair in pairs.items()]
        table("Placing a pair", ["", "cells", "CPU", "the baseline's", "ratio"], rows)
    else:
        print("\nSkipped the baseline: it needs OpenCV 4")
    jobs = {
        "two 40 m maps at 5 cm": _squares(40, 2),
        "ten such maps in a row": _squares(40, 10),
        "two 126 m maps at 5 cm": _squares(126, 2),
        "two 40 m maps at 1.6 cm": _squares(40, 2, 0.0158),
    }
    if DATA.is_dir():
        jobs["ten stretches of the Intel log"] = stretches("intel", 10, 30.0, rng)
    header = ["", "million cells", "placed", "worst error", "CPU", "a million", "peak memory"]
    table("The whole command", header, [_cost(label, job) for label, job in jobs.items()])

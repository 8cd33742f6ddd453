"""How far two robots drive before their maps are merged, with `start_together` and without."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.ways import Ways
from resilient_field_recovery.merging.merger import Merger

from .atlas_days import Floor
from .drives import HELD_OUT, RIGHT, TUNING, Drive, drive
from .harness import spread, table
from .merge_maps import CELL, DATA

_METRES = 0, 2, 5, 10, 20, 40  # after which the maps are merged
_ONWARD = 60, 80, 100, 150  # and again, if they were ever merged wrongly
_SEEDS = range(200, 212)
_PAIRS = 2  # in each world


def pairs_in(plan: str, seed: int, *, apart: bool) -> Iterator[tuple[Drive, Drive]]:
    """Robots that are not `apart` wake up to 4 m of driving from each other."""
    floor = Floor(f"plans/{plan}", seed)
    levels = floor.levels if seed % 2 else floor.plan
    ways = Ways(levels, CELL)
    for _ in range(_PAIRS):
        first = floor.spot()
        metres = ways.to(ways.nearest(*first[:2]))[0]
        second = floor.rng.choice(
            ways.points[(metres > 1) & ((metres > 10) if apart else metres < 4)]
        )
        yield drive(floor, levels, first), drive(floor, levels, Pose(*second))


def outcomes(merger: Merger, a: Drive, b: Drive, moments: Sequence[float]) -> str:
    """A letter for each moment, in metres driven: r for right, w for wrong, - for not placed."""
    letters = ""
    for metres in moments:
        merger.atlas.update("a", a.so_far(metres))
        merger.atlas.update("b", b.so_far(metres))
        merger.finish()
        if pose := merger.merged.poses.get("b"):
            near = a.poses[0].compose(pose).is_near(b.poses[0], RIGHT, math.radians(8))
            letters += "r" if near or b.error(a, pose) < RIGHT else "w"
        else:
            letters += "-"
    return letters


def _trials(plan: str, seed: int, apart: bool, together: bool) -> list[str]:
    found = []
    for pair in pairs_in(plan, seed, apart=apart):
        merger = Merger({}, own="a", confirmed_only=True, start_together=together)
        letters = outcomes(merger, *pair, _METRES)
        if "w" in letters:
            rng = np.random.default_rng(seed)
            longer = [one.driven_on(_ONWARD[-1], rng) for one in pair]
            letters += outcomes(merger, *longer, _ONWARD)
        found.append(letters)
    return found


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped waking together: the floor plans are not in ../shared/data")
        return
    rows, worlds = [], [(plan, seed) for plan in (*HELD_OUT, *TUNING) for seed in _SEEDS]
    for apart, together in (False, False), (False, True), (True, True):
        results = spread(_trials, [(*world, apart, together) for world in worlds])
        pairs = [letters for of in results.values() for letters in of]
        right = [f"{np.mean([one[i] == 'r' for one in pairs]):.0%}" for i in range(len(_METRES))]
        wrong = sum("w" in one for one in pairs), sum(one.endswith("w") for one in pairs)
        rows.append(["far apart" if apart else "together", together, len(pairs), *right, *wrong])
    header = ["woke", "start_together", "pairs", *(f"{m} m" for m in _METRES)]
    header += ["ever wrong", f"still wrong after {_ONWARD[-1]} m"]
    table("Pairs that are rightly merged after so many metres", header, rows)

"""How far two robots drive before their maps are merged, with `start_together` and without."""

import math

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.ways import Ways
from resilient_field_recovery.merging.merger import Merger

from .atlas_days import Floor
from .drives import HELD_OUT, RIGHT, TUNING, drive
from .harness import spread, table
from .merge_maps import CELL, DATA

_METRES = 0, 2, 5, 10, 20, 40  # after which the maps are merged
_SEEDS = range(200, 212)
_PAIRS = 2  # in each world


def _outcomes(plan: str, seed: int, apart: bool) -> list[dict[bool, str]]:
    """A letter for each of those moments: r for right, w for wrong, and - for not placed. Robots
    that are not `apart` wake up to 4 m of driving from each other."""
    floor, found = Floor(f"plans/{plan}", seed), []
    levels = floor.levels if seed % 2 else floor.plan
    ways = Ways(levels, CELL)
    for _ in range(_PAIRS):
        first = floor.spot()
        metres = ways.to(ways.nearest(*first[:2]))[0]
        second = floor.rng.choice(
            ways.points[(metres > 1) & ((metres > 10) if apart else metres < 4)]
        )
        a, b = (drive(floor, levels, start) for start in (first, Pose(*second)))
        mergers = {
            said: Merger({}, own="a", confirmed_only=True, start_together=said)
            for said in (False, True)
        }
        found.append(dict.fromkeys(mergers, ""))
        for driven in _METRES:
            maps = {"a": a.so_far(driven), "b": b.so_far(driven)}
            for said, merger in mergers.items():
                for name, raster in maps.items():
                    merger.atlas.update(name, raster)
                merger.finish()
                pose = merger.merged.poses.get("b")
                near = pose and a.poses[0].compose(pose).is_near(b.poses[0], RIGHT, math.radians(8))
                found[-1][said] += (
                    "r" if near or (pose and b.error(a, pose) < RIGHT) else "-w"[bool(pose)]
                )
    return found


def run(plans: tuple[str, ...] = (*HELD_OUT, *TUNING), seeds: range = _SEEDS) -> None:
    if not DATA.is_dir():
        print("\nSkipped waking together: the floor plans are not in ../shared/data")
        return
    rows = []
    for apart in False, True:
        results = spread(_outcomes, [(plan, seed, apart) for plan in plans for seed in seeds])
        for said in False, True:
            letters = np.array([list(one[said]) for of in results.values() for one in of])
            right = [f"{share:.0%}" for share in (letters == "r").mean(axis=0)]
            wrong = (letters == "w").any(axis=1).sum()
            rows.append(["far apart" if apart else "together", said, len(letters), *right, wrong])
    header = ["woke", "start_together", "pairs", *(f"{m} m" for m in _METRES), "ever wrong"]
    table("Pairs that are rightly merged after so many metres", header, rows)

"""Teams that explore floor plans by themselves: alone, together, and with a liar among them."""

import math
import os
import time
from collections.abc import Sequence

import numpy as np

from resilient_field_recovery.exploring.explorer import Explorer, Scene
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, box_around, resample
from resilient_field_recovery.lab.survey import tour

from .atlas_days import Floor
from .explore_liars import LIES
from .explore_team import TICK, Expedition, Outcome, nearest_frontier
from .harness import spread, table
from .merge_maps import CELL, DATA

# The explorer's rules were set on 50052751, 50052748 and 50037765_PLAN3, with seeds under 40.
# Its default radius was set on 50052753, with seed 100.
_SMALL, _LARGEST = "50052753", "50010535_PLAN1"
_WORLDS = [
    *((_SMALL, seed) for seed in (110, 111, 112, 113, 116, 117)),
    *((plan, seed) for plan in ("50052749", "50052750") for seed in (114, 115, 120)),
]
_FEWER = _WORLDS[:2] + _WORLDS[6:7]  # for the runs that take longest
_READ = {"read_range": 6.0}  # of the lidar's 8 m

# Each team: its robots, its options, and its liar.
_TEAMS = {
    "one": (1, {}, ""),
    "three": (3, {}, ""),
    "three, nearest frontier": (3, {"cost": nearest_frontier}, ""),
    "five": (5, {}, ""),
    "three that wake apart": (3, {"together": False}, ""),
    "three, 2 witnesses": (3, {"witnesses": 2} | _READ, ""),
    "three, 3 witnesses": (3, {"witnesses": 3} | _READ, ""),
    "seen it all, 2 witnesses": (4, {"witnesses": 2} | _READ, "seen_it_all"),
    "in every doorway": (4, {}, "in_every_doorway"),
    "always ahead": (4, {}, "always_ahead"),
    "false frontiers": (4, {}, "false_frontiers"),
}
_HONEST = list(_TEAMS)[:4]


def outcome(team: str, plan: str, seed: int) -> Outcome:
    robots, options, lie = _TEAMS[team]
    expedition = Expedition(f"plans/{plan}", seed, robots, **options)
    if lie:
        liar = list(expedition.bodies)[-1]
        expedition.lies[liar] = LIES[lie](expedition, liar)
    print(team, plan, seed, found := expedition.run(), flush=True)
    return found


def _ended_well(run: Outcome) -> bool:
    return math.isfinite(run.to_done) and run.floor >= 0.99


def _ratios(ones: Sequence[Outcome], others: Sequence[Outcome], field: str) -> str:
    """The geometric mean and the range, over the worlds in which both ended well."""
    pairs = [pair for pair in zip(ones, others, strict=True) if all(map(_ended_well, pair))]
    ratios = [getattr(a, field) / getattr(b, field) for a, b in pairs]
    if not ratios:
        return ""
    return f"{math.exp(np.mean(np.log(ratios))):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def _report(results: dict[tuple[str, str, int], Outcome]) -> None:
    def of(team: str, like: str = "") -> list[Outcome]:
        return [results[(team, *key[1:])] for key in results if key[0] == (like or team)]

    rows = []
    for team in _TEAMS:
        ended = list(filter(_ended_well, of(team)))
        means = Outcome(*np.exp(np.log(np.maximum(ended or of(team), 1e-9)).mean(axis=0)))
        times = [f"{value:.0f}" for value in (*means[:3], means.metres)]
        rows.append([team, f"{len(ended)} of {len(of(team))}", *times, f"{means.twice:.1%}"])
        rows[-1].append(f"{means.thrice:.1%}")
    header = ["team", "done with 99%", "s to 90%", "s to 99%", "s to done", "metres"]
    table("Exploring", [*header, "mapped twice", "three times"], rows)
    pairs = [("three", "three, nearest frontier"), ("one", "three"), ("one", "five")]
    rows = [
        [a, b, _ratios(of(a), of(b), "to_99"), _ratios(of(a), of(b), "to_done")] for a, b in pairs
    ]
    for team, (_, options, lie) in _TEAMS.items():
        for honest in ["three", *["three, 2 witnesses"] * bool(options)] * bool(lie):
            both = of(team), of(honest, team)
            rows.append([team, honest, _ratios(*both, "to_99"), _ratios(*both, "to_done")])
    table("One team's time over another's", ["team", "over", "to 99%", "to done"], rows)


def _cpu(witnesses: int) -> list[str]:
    """Five robots drive on the largest plan, which is furnished and turned by 45 degrees. Its last
    tenth is unknown. Every goal fails at once, so a new one is chosen at each plan."""
    floor = Floor(f"plans/{_LARGEST}", 1)
    levels, frame = floor.levels, Pose(0, 0, math.pi / 4)
    ways = [tour(levels, CELL, [floor.spot()[:2] for _ in range(12)], 0.25) for _ in range(5)]
    levels[:, -levels.shape[1] // 10 :] = -1
    turned = Raster(levels, CELL, frame)
    raster = Raster.of(resample(turned, box_around(turned, CELL), CELL), CELL)
    explorer, seconds = Explorer("a", witnesses=witnesses, **_READ), []
    for tick, poses in enumerate(zip(*ways, strict=False)):
        own, *others = (frame.compose(pose) for pose in poses)
        mates = {str(index): complex(*pose[:2]) for index, pose in enumerate(others)}
        explorer.errand, began = None, time.process_time()
        explorer.step(tick * TICK, Scene(raster, own, mates))
        seconds.append(time.process_time() - began)
    plans = [one for one in seconds if one > 0.02]
    return [
        witnesses,
        f"{np.median(plans):.2f}",
        f"{max(plans):.2f}",
        f"{np.mean(seconds) / TICK:.1%}",
    ]


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped exploring: the floor plans are not in ../shared/data")
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    header = ["witnesses", "s of CPU for a goal, median", "most", "share of a core"]
    table("Choosing a goal on the largest plan", header, [_cpu(1), _cpu(3)])
    cases = [(t, *world) for t in _TEAMS for world in (_WORLDS if t in _HONEST else _FEWER)]
    _report(spread(outcome, cases))

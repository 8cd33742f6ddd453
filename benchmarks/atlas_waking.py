"""A robot wakes on its dock, or has been carried off: where does it place the building?"""

import shutil
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.map_team import MapTeam

from .atlas_days import Drive, Floor, switched_on
from .harness import spread, table
from .merge_maps import DATA

_PLANS = "plans/50052748", "plans/50052750", "maps/nav2_warehouse/warehouse"
_SEED, _DOCKS = 5, 21
_RIGHT = 0.5  # metres, at the robot and 2 m from it
_KINDS = "on its dock", "carried off", "carried off, then one errand"
_OUTCOMES = "right", "not placed", "wrong, with a warning", "wrong, with none"


def _sees(team: MapTeam, raster: Raster, pose: Pose) -> None:
    team.robots["a"].measure(raster, "map")
    team.robots["a"].pose = pose
    team.run(3, "a")


def _outcome(team: MapTeam, yesterday: Drive, today: Drive) -> str:
    robot = team.robots["a"]
    merged, (run,) = robot.merger.merged, robot.holdings.groups
    if not (merged and run in merged.runs):
        return _OUTCOMES[1]
    points = complex(*today.start[:2]) + np.array([0, 2, 2j, -2, -2j])
    off = np.abs(merged.runs[run].apply(yesterday.carry(points)) - today.carry(points)).max()
    return _OUTCOMES[0 if off < _RIGHT else 2 if merged.guessed else 3]


def wakings(plan: str, seed: int, count: int) -> Counter[tuple[str, str]]:
    """One run has passed all the docks. It is taken to have ended on each in turn."""
    floor, found = Floor(plan, seed, count), Counter[tuple[str, str]]()
    docks = floor.docks
    first = floor.drive(docks[0], 10, first=True, by=docks)
    floor.overnight()
    for dock, elsewhere in zip(docks, np.roll(docks, 1, axis=0), strict=True):
        here, ahead = first.carry(complex(*dock[:2]) + np.array([0, 0.1]))
        stood = Pose(here.real, here.imag, dock.yaw + float(np.angle(ahead - here)))
        with tempfile.TemporaryDirectory() as folder:
            store, copy = Path(folder, "store"), Path(folder, "copy")
            _sees(switched_on(store, 1, "a"), first.maps[-1], stood)
            shutil.copytree(store, copy)
            home = floor.drive(floor.near(dock), 0)
            _sees(team := switched_on(store, 2, "a"), home.maps[0], Pose())
            found[_KINDS[0], _outcome(team, first, home)] += 1
            away, team = floor.drive(Pose(*elsewhere), 1), switched_on(copy, 2, "a")
            for kind, raster in zip(_KINDS[1:], away.maps[::2], strict=True):
                _sees(team, raster, Pose())
                found[kind, _outcome(team, first, away)] += 1
    return found


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped atlas_waking: the floor plans are not in ../shared/data")
        return
    done = spread(wakings, [(plan, _SEED, _DOCKS) for plan in _PLANS])
    rows = [
        [Path(plan).name, kind, *(found[kind, outcome] for outcome in _OUTCOMES)]
        for (plan, *_), found in done.items()
        for kind in _KINDS
    ]
    table("Where the building lies after a night", ["Map", "The robot wakes", *_OUTCOMES], rows)

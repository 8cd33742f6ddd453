"""Four honest maps that are 2 degrees off and one false map, through `field-recovery merge`."""

import math
from dataclasses import replace

import numpy as np

from resilient_field_recovery.grid.cells import WALL, Array
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.lab.reference import counting_map

from .harness import table
from .merge_maps import CELL, DATA, LOGS, mapped, merged, scans_of

_REACH = 15.0  # metres
LIES = "none", "erases all", "erases half", "adds", "fills"


def falsified(levels: Array, lie: str) -> Array:
    rows, cols = np.indices(levels.shape)
    if lie == "fills":  # as a sensor that is stuck
        return np.where(levels >= 0, np.int8(100), levels)
    if lie == "adds":  # a wall every 4 m
        return np.where((levels == 0) & (cols % 80 < 2), np.int8(100), levels)
    erased = lie == "erases all" or (rows // 100 + cols // 100) % 2 == 0  # squares of 5 m
    return np.where((levels >= WALL) & erased, np.int8(0), levels)


def _fate(entry: dict[str, object]) -> str:
    return "flagged" if entry["flagged"] else "used" if entry["used"] else "left out"


def _rows(log: str, shared: str) -> list[list[object]]:
    scans = scans_of(log, _REACH)
    if shared == "every fourth scan":
        parts = [scans[index::4] for index in range(4)]
    else:
        parts = [scans[len(scans) * i // 4 : len(scans) * (i + 1) // 4] for i in range(4)]
    routes = Routes(counting_map(scans, CELL), CELL)
    # The first map gives the frame. The others are turned about the frame's origin.
    turns = [Pose(yaw=math.radians(degrees)) for degrees in (0, 2, -2, 2)]
    honest = [mapped(log, part, turn).raster for part, turn in zip(parts, turns, strict=True)]
    liar = mapped(log, scans[1::3], turns[2]).raster
    cases = [("true poses", [mapped(log, part, Pose()).raster for part in parts], "off")]
    for lie in LIES:
        false = [] if lie == "none" else [replace(liar, levels=falsified(liar.levels, lie))]
        cases.append((lie, [*honest, *false], "refine"))
    rows = []
    for label, rasters, align in cases:
        levels, entries, _ = merged(rasters, align)
        opened, lost = routes.score(levels)
        fates = [_fate(entry) for entry in entries]
        wronged = 4 - fates[:4].count("used")
        rows.append(
            [log, shared, label, f"{opened:.2%}", f"{lost:.2%}", wronged, "".join(fates[4:])]
        )
    return rows


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped merging with a false map: the logs are not in ../shared/data")
        return
    rows = [
        r for log in LOGS for part in ("every fourth scan", "a quarter") for r in _rows(log, part)
    ]
    header = ["log", "an honest map has", "the fifth map", "walls opened", "routes lost"]
    table("merge --align refine", [*header, "honest maps flagged or left out", "the fifth"], rows)

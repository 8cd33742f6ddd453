"""Maps that real SLAM has bent, through `merge_maps`: the Halmstad set, and the drifted logs."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from pathlib import Path
from typing import Any

import numpy as np

from resilient_field_recovery import Map, load_map, merge_maps
from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.analysis.reach import reach, region_at, regions
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.registration.walls import rms

from .harness import spread, table
from .merge_baseline import AVAILABLE, baseline
from .merge_maps import CELL, DATA, LOGS, mapped, scans_of

_RIGHT = 1.0  # metres, RMS, that a pose may leave at the true points
_ROOM = 2.0  # square metres in which a robot's centre can be
_BROKEN = {"intel": 2, "freiburg-101": 1}
# With this range in metres, and beams for a known cell, our counting mapper gives the known area of
# the drifted maps to within 2%.
_RANGE, _BEAMS = 10.0, 2
_FOLDERS = "halmstad/E5", "halmstad/HIH"


@cache
def _truth(folder: str) -> dict[str, Any]:
    return dict(json.loads((DATA / folder / "truth.json").read_text()))


def _file(folder: str, name: object) -> Path:
    return DATA / folder / f"{name}.yaml"


def _complex(points: Sequence[Sequence[float]] | Array) -> Array:
    return np.asarray(np.asarray(points) @ [1, 1j])


def _pair(folder: str, names: str) -> list[float | None]:
    """The errors of our pose, of that with `rigid`, of the baseline's, and of our bent map."""
    files, truth = [_file(folder, name) for name in names.split()], _truth(folder)["pairs"][names]
    ours, rigid = merge_maps(files), merge_maps(files, rigid=True)
    poses = [one.inputs[1].pose if one.inputs[1].used else None for one in (ours, rigid)]
    poses.append(baseline(*(raster_of(file, names) for file in files)) if AVAILABLE else None)
    a, b = _complex(truth["a"]), _complex(truth["b"])
    errors = [rms(moved(Pose(*pose), b) - a) if pose else None for pose in poses]
    return [*errors, rms(_complex(ours.carry(truth["b"], 1)) - a) if poses[0] else None]


def _placed(errors: Sequence[float | None]) -> list[object]:
    found = [error for error in errors if error is not None]
    right = sum(error < _RIGHT for error in found)
    return [f"{right} ({right / len(errors):.0%})", len(found) - right]


def _pairs() -> None:
    folders = [*_FOLDERS, *(f"drifted/{log}" for log in LOGS)]
    done = spread(
        _pair, [(folder, names) for folder in folders for names in _truth(folder)["pairs"]]
    )
    kinds: dict[str, list[list[float | None]]] = {}
    for (folder, names), errors in done.items():
        kind = "a map and its floor plan" if "layout" in names else folder.partition("/")[0]
        kinds.setdefault(kind, []).append(errors)
    rows = []
    for kind, errors in kinds.items():
        ours, rigid, theirs, bent = zip(*errors, strict=True)
        medians = [
            f"{np.median([e for e in each if e is not None]):.2f} m" for each in (ours, bent)
        ]
        rows.append(
            [kind, len(errors), *_placed(ours), *medians, *_placed(rigid), *_placed(theirs)]
        )
    header = ["", "pairs", "placed", "wrong", "error of the pose", "once bent", "rigid: placed"]
    table("Real pairs", [*header, "wrong", "baseline: placed", "wrong"], rows)


def _cut_off(names: str, doors: str) -> float | None:
    """The largest room that a robot can drive to in one of two maps, but not in their merge."""
    files = [_file("halmstad/E5", name) for name in names.split()]
    result, lost = merge_maps(files, doors=doors), []
    if not result.inputs[1].used:
        return None
    whole = raster_of(result.map, names)
    parts = regions(whole)
    for index, file in enumerate(files):
        mine = regions(raster := raster_of(file, names))
        rows, cols = np.nonzero(mine == np.bincount(mine[mine > 0]).argmax())
        points = moved(raster.origin, (cols + 0.5 + 1j * (rows + 0.5)) * raster.resolution)
        places = _complex(result.carry(points[:, None].view(float), index))
        met = region_at(parts, whole, places)
        lost.append(np.sort(np.bincount(met)[1:])[:-1].max(initial=0) * raster.resolution**2)
    return float(max(lost))


def _doors() -> None:
    pairs = [names for names in _truth("halmstad/E5")["pairs"] if "layout" not in names]
    done, rows = spread(_cut_off, product(pairs, ("open", "shut"))), []
    for doors in "open", "shut":
        lost = [area for (_, how), area in done.items() if how == doors and area is not None]
        rows.append([doors, len(lost), sum(area > _ROOM for area in lost)])
    table("Pairs of E5", ["doors", "merged", "that lose a room"], rows)


def _stranger(one: Path, other: Path, mirror: bool) -> tuple[bool, bool]:
    second = load_map(other)
    second = replace(second, values=second.values[::-1]) if mirror else second
    other_input = merge_maps([one, second]).inputs[1]
    return other_input.pose is not None, other_input.confirmed


def _strangers() -> None:
    files = sorted([*DATA.glob("halmstad/*/*.yaml"), *DATA.glob("drifted/*/*.yaml")])
    rng, rows = np.random.default_rng(2026), []
    for name, mirror in ("different buildings", False), ("a map and a mirrored one", True):
        pairs = [
            (a, b, mirror) for a, b in combinations(files, 2) if (a.parent == b.parent) == mirror
        ]
        placed = spread(_stranger, [pairs[i] for i in rng.permutation(len(pairs))[:100]])
        rows.append([name, len(placed), *np.sum(list(placed.values()), axis=0)])
    table("Real maps that must not be merged", ["", "pairs", "placed", "confirmed"], rows)


def _floor(first: int) -> list[object]:
    others = np.random.default_rng(first).permutation([n for n in range(1, 15) if n != first])
    names = [f"E5_{number:02}" for number in (first, *others)]
    result = merge_maps([_file("halmstad/E5", name) for name in names])
    inputs = dict(zip(names, result.inputs, strict=True))
    errors = [
        np.abs(
            _complex(result.carry(truth["b"], *map(names.index, key.split()[::-1])) - truth["a"])
        )
        for key, truth in _truth("halmstad/E5")["pairs"].items()
        if all(name in inputs and inputs[name].used for name in key.split())
    ]
    left = ", ".join(sorted(name for name, one in inputs.items() if not one.used))
    flagged = sum(one.flagged for one in result.inputs)
    return [
        names[0],
        left,
        flagged,
        f"{np.median(np.concatenate(errors)):.2f} m",
        len(result.doors),
    ]


def _grid(raster: Raster) -> Grid:
    return Grid.at(round(raster.origin.y / CELL), round(raster.origin.x / CELL), raster.levels)


@cache
def _reference(log: str, thirds: frozenset[int], first: int) -> float:
    scans = scans_of(log, _RANGE)
    parts = [scans[len(scans) * i // 3 : len(scans) * (i + 1) // 3] for i in range(3)]
    whole = mapped(log, [scan for i in thirds for scan in parts[i]], Pose(), _BEAMS)
    return reach(whole.raster, _complex([pose[:2] for pose, _ in parts[first]]))


def _harm(log: str, order: tuple[int, ...]) -> tuple[float, float, bool]:
    """Reach, as a share of that in the corrected scans of the maps in use; and routes lost."""
    files = [_file(f"drifted/{log}", index) for index in order]
    result = merge_maps(files)
    made: Map = result.map
    first, whole = raster_of(files[0], log), raster_of(made, log)
    used = frozenset(index for index, one in zip(order, result.inputs, strict=True) if one.used)
    visited = _complex(_truth(f"drifted/{log}")["paths"][order[0]])
    lost = Routes(_grid(first), CELL).score(_grid(whole)).routes_lost
    return reach(whole, visited) / _reference(log, used, order[0]), lost, len(used) == len(order)


def _drifted() -> None:
    orders = [order for count in (2, 3) for order in permutations(range(3), count)]
    done = spread(_harm, [(log, order) for log in LOGS for order in orders])
    groups: dict[tuple[str, str], list[tuple[float, float, bool]]] = {}
    for (log, order), harm in done.items():
        bad = _BROKEN.get(log)
        kind = "the first is broken" if order[0] == bad else "one is broken" * (bad in order)
        groups.setdefault((kind or "sound", log), []).append(harm)
    rows = []
    for (kind, log), harms in sorted(groups.items(), key=lambda item: item[0][0] != "sound"):
        shares, lost, whole = zip(*harms, strict=True)
        reaches = f"{min(shares):.3f} to {max(shares):.3f}"
        rows.append([log, kind, len(harms), sum(whole), reaches, f"{max(lost):.2%}"])
    header = ["log", "maps", "merges", "with all used", "reach", "first map's routes lost, at most"]
    table("Two and three drifted maps, in every order", header, rows)


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped merging bent maps: they are not in ../shared/data")
        return
    if not AVAILABLE:
        print("\nSkipped the baseline: it needs OpenCV 4")
    _pairs()
    _doors()
    _strangers()
    rows = spread(_floor, [(first,) for first in range(1, 15)]).values()
    table("All 14 maps of E5", ["first", "not used", "flagged", "median error", "doors"], rows)
    _drifted()

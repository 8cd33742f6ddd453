"""The gate's cases: real maps and liars, through `merge_maps`, `merge` and `team_map`."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations, permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resilient_field_recovery import Map, merge_maps
from resilient_field_recovery.grid.cells import Array, to_values
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.map_team import MapTeam, unkeyed
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.registration.grade import TENTATIVE

from .drives import HELD_OUT, TUNING
from .gate_scores import Figures, Reference, mean_of
from .merge_liars import LIES, falsified
from .merge_maps import (
    CELL,
    DATA,
    LOGS,
    RUNS,
    Sample,
    generated,
    mapped,
    merged,
    piece,
    scans_of,
    stretches,
)
from .merge_repeats import trials_in
from .merge_scale import cut_from_plan

_RIGHT = 1.0  # metres, RMS, that a pose may leave at the true points
_RANGE = 15.0  # metres, of a lidar
# No rule is tuned on a case that has one of these.
_HELD_OUT = "seattle", "E5_11", "E5_12", "E5_13", "E5_14", "HIH_04", *HELD_OUT
_PASTED = {"a": Pose(), "b": Pose(3, -2, 1.1), "liar": Pose(9, 1, 0.4)}


class Case(NamedTuple):
    group: str
    name: str
    run: Callable[[], Figures]

    @property
    def held_out(self) -> bool:
        return any(word in self.name for word in _HELD_OUT)


@cache
def _read(name: str) -> Raster:
    return raster_of(DATA / f"{name}.yaml", name)


@cache
def _reference(name: str) -> Reference:
    return Reference(_read(name))


@cache
def _truth(folder: str) -> dict[str, dict[str, list[list[float]]]]:
    return dict(json.loads((DATA / folder / "truth.json").read_text())["pairs"])


def _merge(rasters: Sequence[Raster]):
    return merge_maps([Map(to_values(r.levels), r.resolution, r.origin) for r in rasters])


def _carried(result, source: int, points: Array) -> Array:
    return result.carry(np.stack([points.real, points.imag], -1), source) @ [1, 1j]


def _is_right(first: str, other: str, pose: Pose) -> bool:
    """Whether this is the pose of one real map in another's frame."""
    (folder, _, a), (place, _, b) = first.rpartition("/"), other.rpartition("/")
    if folder == place == "runs/corridor_loop":
        return math.cos(pose.yaw) > math.cos(math.radians(10))
    if folder == place and (DATA / folder / "truth.json").exists():
        if f"{a} {b}" not in _truth(folder):
            return _is_right(other, first, pose.inverse())
        there, here = (np.array(_truth(folder)[f"{a} {b}"][side]) @ [1, 1j] for side in "ab")
        return bool(np.sqrt(np.mean(np.abs(moved(pose, here) - there) ** 2)) < _RIGHT)
    one, two = (
        Sample(name.split("/")[1], _read(name), RUNS.get(name.removeprefix("runs/"), Pose()))
        for name in (first, other)
    )
    return "like_floors" not in first and two.error(one, pose) < _RIGHT


def _counts(right: Sequence[bool], confirmed: Sequence[bool]) -> Figures:
    """Of the maps that are used. Those that are wrong with no warning are the worst."""
    kinds = list(zip(right, confirmed, strict=True))
    return {
        "placed": sum(right),
        "confirmed": kinds.count((True, True)),
        "wrong": kinds.count((False, True)),
        "wrong, but tentative": kinds.count((False, False)),
    }


def _real(*names: str) -> Figures:
    """Each map that is used is a reference for the merged map."""
    result = _merge([_read(name) for name in names])
    used = [index for index, one in enumerate(result.inputs) if one.used]
    right = [_is_right(names[0], names[i], Pose(*result.inputs[i].pose)) for i in used if i]
    figures = _counts(right, [result.inputs[i].confirmed for i in used if i])
    figures["honest distrusted"] = sum(one.flagged for one in result.inputs)
    if len(used) < len(names) or not all(right):
        return figures
    made = raster_of(result.map, "merged")
    scores = [_reference(names[i]).score(made, partial(_carried, result, i)) for i in used]
    return figures | mean_of(scores)


def _placed(samples: Sequence[Sample]) -> Figures:
    inputs = _merge([one.raster for one in samples]).inputs
    errors = [
        sample.error(samples[0], Pose(*one.pose))
        for sample, one in zip(samples[1:], inputs[1:], strict=True)
        if one.used
    ]
    return _counts([e < _RIGHT for e in errors], [one.confirmed for one in inputs[1:] if one.used])


def _drives(plan: str, seed: int) -> Figures:
    trials = [trial for trial in trials_in(plan, seed) if trial.lead >= TENTATIVE]
    return _counts([one.right for one in trials], [one.confirmed for one in trials])


@cache
def _stretches(log: str, count: int, metres: float) -> list[Sample]:
    return stretches(log, count, metres, np.random.default_rng(count))


def _two_stretches(log: str, count: int, metres: float, pair: tuple[int, int]) -> Figures:
    return _placed([_stretches(log, count, metres)[index] for index in pair])


def _strangers(first: str, other: str, mirror: bool) -> Figures:
    raster = replace(_read(other), levels=_read(other).levels[:: -1 if mirror else 1])
    return _placed([Sample("one", _read(first), Pose()), Sample("other", raster, Pose())])


def _other_rooms(seed: int) -> Figures:
    part = piece(generated(seed + 1), 12 * (seed % 2), 0, 12, 17, np.random.default_rng(seed))
    return _placed([generated(seed), part])


def _like_offices(seed: int) -> Figures:
    """Squares of 15 m from two runs of a floor of like offices. Most of them do not meet."""
    rng, squares = np.random.default_rng(seed), []
    for name in "gdc_floor3/3ne", "gdc_floor3/3ne-real-new":
        whole = Sample("gdc", _read(f"runs/{name}"), RUNS[name])
        at = moved(whole.raster.origin.inverse(), rng.choice(whole.walls()))
        squares.append(piece(whole, float(at.real) - 7.5, float(at.imag) - 7.5, 15, 15, rng))
    return _placed(squares)


def _many(rows: int, cols: int) -> Figures:
    samples = cut_from_plan(rows, cols)
    return _placed([samples[i] for i in np.random.default_rng(0).permutation(len(samples))])


@cache
def _whole_log(log: str) -> Reference:
    return Reference(mapped(log, scans_of(log, _RANGE), Pose()).raster)


@cache
def _shares(log: str, count: int, interleaved: bool, degrees: tuple[int, ...]) -> list[Raster]:
    """The maps of so many honest robots, and then the liar's before it lies."""
    scans = scans_of(log, _RANGE)
    ends = [len(scans) * index // count for index in range(count + 1)]
    parts = [scans[i::count] if interleaved else scans[ends[i] : ends[i + 1]] for i in range(count)]
    frames = [Pose(yaw=math.radians(turn)) for turn in degrees]
    return [mapped(log, *one).raster for one in zip([*parts, scans[1::3]], frames, strict=True)]


def _with_a_liar(rasters: Sequence[Raster], lie: str) -> list[Raster]:
    *honest, liar = rasters
    return honest if lie == "none" else [*honest, replace(liar, levels=falsified(liar.levels, lie))]


def _merge_with_a_liar(log: str, interleaved: bool, lie: str) -> Figures:
    rasters = _with_a_liar(_shares(log, 4, interleaved, (0, 2, -2, 2, -2)), lie)
    (box, cells), entries, _ = merged(rasters, "refine")
    made = Raster(cells, CELL, Pose(box.col * CELL, box.row * CELL))
    return _whole_log(log).score(made, np.asarray) | {
        "placed": sum(entry["used"] for entry in entries[1:4]),
        "liars used": sum(entry["used"] for entry in entries[4:]),
        "honest distrusted": sum(entry["flagged"] for entry in entries[:4]),
    }


def _team(*rounds: Sequence[Raster], **options: str):
    """What the first robot has, once the team has had each list of maps in turn. The robots do all
    the work of their nodes, on a radio in memory, so that each run gives the same result."""
    names = "abcde"[: len(rounds[0])]
    team = MapTeam([unkeyed(name, **options) for name in names], combinations(names, 2))
    for rasters in rounds:
        for name, raster in zip(names, rasters, strict=True):
            team.robots[name].measure(raster, "map")
        team.run(20, "a")
    return team.robots["a"].merger.merged


def _team_with_a_liar(log: str, lie: str) -> Figures:
    """The liar is honest until it has been placed."""
    rasters = _shares(log, 3, False, (0, 40, -110, 170))
    result = _team(*([rasters] if lie != "none" else []), _with_a_liar(rasters, lie))
    return _whole_log(log).score(result.raster, np.asarray) | {
        "placed": len({"b", "c"} & set(result.used)),
        "liars used": int("d" in result.used),
        "honest distrusted": len(result.distrusted.keys() - {"d"}),
    }


def _own_map(*names: str) -> Figures:
    """With the default settings, and the robot's own map as the reference."""
    return _reference(names[0]).score(_team([_read(name) for name in names]).raster, np.asarray)


def _real_team(*names: str) -> Figures:
    """Team-mates' maps are references too. So own walls are voted on, as in the baseline."""
    result = _team([_read(name) for name in names], own_walls="vote")
    others = [(name, robot) for name, robot in zip(names[1:], "bcde", strict=False)]
    right = [_is_right(names[0], n, result.poses[r]) for n, r in others if r in result.used]
    figures = {"placed": sum(right), "wrong": len(right) - sum(right)}
    figures["honest distrusted"] = len(result.distrusted)
    if len(right) < len(others):
        return figures
    scores = [_reference(names[0]).score(result.raster, np.asarray)]
    scores += [_reference(n).score(result.raster, result.warps[r].apply) for n, r in others]
    return figures | mean_of(scores)


def _pasted(order: tuple[str, ...], live: bool) -> Figures:
    """The reference is the honest map that the liar has pasted over."""
    rasters = [_read(f"cases/pasted/{name}") for name in order]
    made = _team(rasters).raster if live else raster_of(_merge(rasters).map, "merged")
    pose = _PASTED[order[0]].inverse().compose(_PASTED["b"])
    return {
        "walls opened": _reference("cases/pasted/b").score(made, partial(moved, pose))[
            "walls opened"
        ]
    }


def _case(group: str, function: Callable[..., Figures], *arguments: object) -> Case:
    return Case(group, " ".join(map(str, arguments)), partial(function, *arguments))


def _names(pattern: str) -> list[str]:
    return sorted(str(Path(file).relative_to(DATA).with_suffix("")) for file in DATA.glob(pattern))


def _honest() -> Iterator[Case]:
    for folder in "halmstad/E5", "halmstad/HIH":
        for pair in _truth(folder):
            group = "Halmstad and its floor plans" if "layout" in pair else "Halmstad"
            yield _case(group, _real, *(f"{folder}/{name}" for name in pair.split()))
    office = _names("halmstad/E5/E5_[01]*.yaml")
    yield _case("many maps", _real, *office[:8])
    yield _case("many maps", _real, *office[::-1])
    yield _case("many maps", _many, 6, 8)
    places = [_names(f"drifted/{log}/*.yaml") for log in LOGS]
    places += [_names(f"runs/{p}/**/*.yaml") for p in ("ipa_apartment", "ipa_office", "gdc_floor3")]
    places += [_names(f"runs/{p}/*.yaml") for p in ("three_mappers", "corridor_loop")]
    for names in places:
        group, turns = names[0].partition("/")[0], range(len(names))
        orders = [names[turn:] + names[:turn] for turn in turns]
        for order in [*combinations(names, 2), *(orders if names[2:] else orders[1:])]:
            yield _case(group, _real, *order)
        for order in orders:
            yield _case(f"team_map on {group}", _real_team, *order)
            yield _case("own map in team_map", _own_map, *order)
    for log in LOGS:
        for count, metres in (3, 30.0), (6, 15.0), (8, 10.0):
            for pair in combinations(range(count), 2):
                yield _case("stretches of logs", _two_stretches, log, count, metres, pair)


def _look_alikes() -> Iterator[Case]:
    for pair in (
        _names("runs/like_floors/*.yaml"),
        _names("cases/like_rooms/*.yaml"),
        *([name, "runs/gdc_floor4/4"] for name in _names("runs/gdc_floor3/*.yaml")),
    ):
        yield _case("like floors and rooms", _real, *pair)
    files, rng = _names("halmstad/*/*.yaml") + _names("drifted/*/*.yaml"), np.random.default_rng(0)
    for group, mirror in ("different buildings", False), ("mirrored", True):
        pairs = [
            p for p in combinations(files, 2) if (len({Path(n).parent for n in p}) < 2) == mirror
        ]
        for index in rng.permutation(len(pairs))[:60]:
            yield _case(group, _strangers, *pairs[index], mirror)
    for seed in range(100, 140):
        yield _case("other rooms in the same outer walls", _other_rooms, seed)
        yield _case("like offices", _like_offices, seed)
    for seed, plan in enumerate([*TUNING[::-1], *HELD_OUT, TUNING[1]], 3):
        yield _case("short drives", _drives, plan, seed)


def _liars() -> Iterator[Case]:
    for log in LOGS:
        for lie in LIES:
            for interleaved in True, False:
                yield _case("liars in merge", _merge_with_a_liar, log, interleaved, lie)
            yield _case("liars in team_map", _team_with_a_liar, log, lie)
    for order in permutations(("a", "b", "c", "liar")):
        if order[0] != "c" and order[1] < order[2] < order[3]:
            yield _case("pasted", _pasted, order, False)
            yield from [_case("pasted", _pasted, order, True)] * (order[0] != "liar")


def cases() -> list[Case]:
    return [*_honest(), *_look_alikes(), *_liars()]

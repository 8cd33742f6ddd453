"""The merger on maps that have drifted or slipped, and on liars that would drag them."""

import math
from functools import cache

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import resample
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.lab.survey import scans_along, slam_map, tour, with_false_walls
from resilient_field_recovery.merging.merger import Merger

from support.buildings import CELL, FRAMES, bent, drift, level_at, office, seen, with_a_side_room

PLAN = office()
TRUE = dict(zip("abcdl", FRAMES, strict=True))
POINTS = (np.arange(9, 24) + 1j * np.arange(1, 16)[:, None]).ravel()
ROUTES = Routes(Grid.at(0, 0, PLAN), CELL, 10_000)


def merged(maps, merger=None, **options):
    merger = merger or Merger({"a": Pose()}, **options)
    for name, raster in maps.items():
        merger.atlas.update(name, raster)
    merger.finish()
    return merger.merged


def drifted(name, metres, start=12):
    return {name: bent(PLAN, drift(metres, start), 4, frame=TRUE[name])}


def error(result, name, metres=0, start=12):
    drawn = moved(TRUE[name].inverse(), drift(metres, start)(POINTS))
    return np.abs(result.warps[name].apply(drawn) - POINTS).max()


def on_the_plan(result):
    return resample(result.raster, Box(0, 0, *PLAN.shape), CELL)


@pytest.mark.parametrize("own", ["a", ""])
def test_a_drifted_map_is_straightened_and_the_first_does_not_move(own):
    result = merged({"a": seen(PLAN)} | drifted("b", 0.9), own=own)
    assert result.well and error(result, "b", 0.9) < 0.2
    assert (result.warps["a"].grid, result.poses["a"]) == (None, Pose())
    assert ROUTES.score(on_the_plan(result)) == (0, 0)
    assert ((on_the_plan(result).cells == 100) & (PLAN == 0)).sum() < 0.02 * (PLAN == 100).sum()


def test_nor_does_the_first_move_if_it_is_the_one_that_has_drifted():
    result = merged(drifted("a", 0.9) | {name: seen(PLAN, frame=TRUE[name]) for name in "bc"})
    assert result.warps["a"].grid is None and result.used == ["a", "b", "c"]
    there = result.warps["b"].apply(moved(TRUE["b"].inverse(), POINTS))
    assert np.abs(there - drift(0.9, 12)(POINTS)).max() < 0.2


def test_rigid_bends_nothing():
    result = merged({"a": seen(PLAN)} | drifted("b", 0.6), rigid=True)
    assert result.warps["b"].grid is None and error(result, "b", 0.6) > 0.3


def test_the_pose_is_the_best_where_the_maps_overlap():
    result = merged({"a": seen(PLAN, right=14)} | drifted("b", 0.9, 6))
    inside = moved(TRUE["b"].inverse(), drift(0.9, 6)(POINTS[POINTS.real < 14]))
    warp = result.warps["b"]
    assert warp.grid and np.abs(warp.apply(inside) - moved(warp.pose, inside)).mean() < 0.06


@pytest.mark.parametrize(
    ("first", "honest", "most"),
    [(99, "b", 0.05), (12, "bc", 0.12), (12, "b", 0.9)],
    ids=["where the first map is", "against two", "against one it gets halfway"],
)
def test_how_far_a_liar_drags_an_honest_map(first, honest, most):
    maps = {"a": seen(PLAN, right=first)} | {n: seen(PLAN, 4, frame=TRUE[n]) for n in honest}
    result = merged(maps | drifted("l", 1.2))
    assert np.abs(drift(1.2, 12)(POINTS) - POINTS).max() > 1.5
    assert result.warps["l"].grid and error(result, "b") < most


def test_a_liar_that_asks_for_more_moves_nothing_and_is_named():
    maps = {"a": seen(PLAN, right=12), "b": seen(PLAN, 4, frame=TRUE["b"])}
    result = merged(maps | drifted("l", 2.5))
    assert error(result, "b") < 0.05 and "l" in result.doubts


def test_the_order_of_the_other_maps_changes_nothing():
    maps = {"a": seen(PLAN, right=16)} | drifted("b", 0.6) | drifted("c", -0.4, 4)
    assert merged(maps).raster.same(merged({name: maps[name] for name in "cab"}).raster)


@cache
def slipped(scans):
    """The map of a robot whose SLAM turned by 25 degrees halfway, so many scans ago."""
    path = tour(PLAN, CELL, [(2, 8), (8, 14), (8, 2), (14, 8), (22, 8), (14, 2), (8, 8)], 0.4)
    taken, half = scans_along(PLAN, CELL, path, np.random.default_rng(0)), len(path) // 2
    x, y, _ = path[half]
    slip = Pose(x, y, math.radians(25)).compose(Pose(-x, -y))
    bad = [(slip.compose(pose), scan) for pose, scan in taken[half : half + scans]]
    return slam_map(taken[:half] + bad, TRUE["b"], 0.05)


@pytest.mark.parametrize("starts", ["a", "ab"])
@pytest.mark.parametrize("scans", [[60], range(6, 61, 6), [18]], ids=["sudden", "slow", "young"])
def test_a_slam_that_slips_is_left_out_with_a_warning(scans, starts):
    merger = Merger({name: TRUE[name] for name in starts})
    assert merged({"a": seen(PLAN), "b": slipped(0)}, merger).well
    for count in scans:
        result = merged({"b": slipped(count)}, merger)
    assert result.used == ["a"] and not result.well and not result.distrusted
    assert np.array_equal(result.raster.levels, PLAN)


def test_a_slipped_map_is_left_out_even_if_a_third_places_it():
    maps = {"a": seen(PLAN), "b": slipped(60), "c": seen(PLAN, right=9, frame=TRUE["c"])}
    result = merged(maps)
    assert result.used == ["a", "c"] and "cross those of a" in result.unplaced["b"]


def test_of_two_others_that_cross_neither_is_blamed_but_both_are_named():
    maps = {"a": seen(PLAN, right=9), "b": slipped(18), "c": seen(PLAN, frame=TRUE["c"])}
    result = merged(maps)
    assert result.used == ["a", "b", "c"] and result.doubts.keys() == {"b", "c"}


def test_the_own_map_is_never_the_one_that_is_left_out():
    maps = {"b": slipped(18)} | {name: seen(PLAN, frame=TRUE[name]) for name in "ac"}
    assert "b" in merged(maps, Merger({}, own="b")).poses


@pytest.mark.parametrize(("others", "why"), [("ac", "its walls cross those of a and c"), ("a", "")])
def test_the_own_map_is_called_broken_once_it_crosses_two_others(others, why):
    merger, maps = Merger({}, own="b"), {name: seen(PLAN, frame=TRUE[name]) for name in others}
    assert not merged({"b": slipped(0)} | maps, merger).own_slip
    result = merged({"b": slipped(18)}, merger)
    assert result.own_slip.partition(" at a slant")[0] == why and not result.well


def test_a_map_that_hangs_only_by_a_link_that_it_crosses_is_left_out():
    """As a liar is when it is first placed. A tie would let its walls in."""
    maps = {"a": seen(PLAN, right=9), "c": seen(PLAN, left=3, frame=TRUE["c"])}
    maps["l"] = with_false_walls(seen(PLAN, left=11, frame=TRUE["l"]), 4.0)
    result = merged(maps, Merger({}, own="a"))
    assert result.used == ["a", "c"] and "cross those of c" in result.unplaced["l"]
    assert not result.doubts and ROUTES.score(on_the_plan(result)).routes_lost < 0.01


def test_at_no_step_of_placing_does_a_liar_with_square_walls_get_them_in():
    """Its walls cross nothing, and it is placed by one link before its others are tried."""
    merger = Merger({}, own="a")
    maps = {"a": seen(PLAN, right=9), "b": seen(PLAN, left=3, frame=TRUE["b"])}
    merged(maps | {"c": seen(PLAN, left=3, frame=TRUE["c"])}, merger)
    merger.atlas.update("l", with_false_walls(seen(PLAN, left=11), 4.0))
    while merger.match():
        merger.draw()
        assert ROUTES.score(on_the_plan(merger.merged)).routes_lost < 0.01
    merger.draw()
    assert list(merger.merged.distrusted) == ["l"]


def test_a_new_partition_is_no_slip():
    divided = PLAN.copy()
    divided[2:80, 30:32] = 100
    result = merged({"a": seen(PLAN), "b": seen(divided, frame=TRUE["b"])})
    assert result.used == ["a", "b"] and level_at(result.raster, 3.1, 2) == 100


@pytest.mark.parametrize(("own", "cell"), [("", 0), ("b", 0), ("c", 0), ("a", 100)])
def test_a_door_stays_open_unless_the_robot_itself_has_it_shut(own, cell):
    opened, shut = with_a_side_room()
    maps = {"a": seen(shut), "b": seen(opened), "c": seen(shut, left=8)}
    result = merged(maps, own=own)
    assert level_at(result.raster, 3.05, 3.05) == cell
    assert len(result.doors) == (own in ("", "c"))


def test_a_flagged_map_opens_no_door():
    opened, shut = with_a_side_room()
    opened[40:-4, 70:-4] = 0
    result = merged(
        {"a": seen(shut), "b": seen(shut), "l": seen(opened)}, Merger(dict.fromkeys("abl", Pose()))
    )
    assert list(result.distrusted) == ["l"] and not result.doors

"""The merger over time: maps that grow, restart and lie, with and without a map of its own."""

import math

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery import limits
from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.lab.analysis.reach import regions
from resilient_field_recovery.lab.carmen import read_log
from resilient_field_recovery.lab.survey import slam_map
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.merging import canvas
from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.registration import align

from support.buildings import (
    CELL,
    furnished,
    gutted,
    off,
    office,
    room,
    seen,
    striped,
)
from support.mergers import EITHER, PLAN, TRUE, merged, on, part, worst


def opened(plan, cells):
    """The plan's wall cells that are now free, with no wall within 0.2 m."""
    return ((plan == 100) & (cells == 0) & ~ndimage.maximum_filter(cells == 100, 5)).sum()


@pytest.fixture
def searches(monkeypatch):
    made, search = [], align.search
    monkeypatch.setattr(align, "search", lambda *pair, **k: made.append(pair) or search(*pair, **k))
    return made


def test_a_map_is_placed_once_it_has_grown_to_meet_another_and_then_only_refined(searches):
    merger = Merger({})
    assert set(merged(merger, part("a", right=10) | part("b", left=14)).unplaced) == {"b"}
    merged(merger, part("b", left=14), steps=1)
    assert worst(merged(merger, part("a", right=21)), "ab") < 0.05
    searches.clear()
    result = merged(merger, part("a") | part("b", left=3))
    assert (result.poses["a"], searches) == (Pose(), [])
    assert worst(result, "b") < 0.03


def test_a_robot_that_comes_later_does_not_take_over_the_frame():
    merger = Merger({})
    merged(merger, part("b", left=9))
    result = merged(merger, part("a"))
    assert result.poses["b"] == Pose()
    assert off(TRUE["b"].compose(result.poses["a"]), TRUE["a"]) < 0.05


def test_a_map_without_walls_does_not_hold_the_frame():
    result = merged(Merger({}), {"a": seen(PLAN * 0)} | part("b") | part("c"))
    assert (result.anchor, result.unplaced) == ("b", {"a": "it has too little wall"})


def test_the_frame_outlives_the_map_that_gave_it():
    merger = Merger({})
    merged(merger, part("a", right=16) | part("b", left=6))
    result = merged(merger, {"a": seen(PLAN, left=12, frame=TRUE["c"])})
    assert result.anchor == "b"
    assert max(worst(result, "b"), off(result.poses["a"], TRUE["c"])) < 0.08


def test_an_anchor_that_turns_false_is_flagged_and_cleared_while_the_frame_stays():
    merger = Merger({})
    honest = merged(merger, part("a") | part("b") | part("c"))
    result = merged(merger, part("a", plan=striped(PLAN)))
    assert (set(result.distrusted), result.used) == ({"a"}, ["b", "c"])
    assert result.anchor != "a"
    assert worst(result, "abc") < 0.05
    assert (result.raster.levels == 100).sum() < 1.2 * (honest.raster.levels == 100).sum()
    assert not merged(merger, part("a")).distrusted


def test_a_search_is_void_if_a_map_starts_anew_meanwhile(monkeypatch):
    merger, search = Merger({}), align.search

    def overtaken(*walls, **_):
        merger.atlas.update("b", seen(room(5, 4)))
        return search(*walls)

    monkeypatch.setattr(align, "search", overtaken)
    for name, raster in (part("a") | part("b", left=9)).items():
        merger.atlas.update(name, raster)
    assert merger.match() and merger.match() and merger.match() and merger.draw()
    assert merger.merged.maps["b"].restarted and "b" not in merger.merged.poses


def test_a_map_too_far_away_to_draw_is_left_out():
    result = merged(
        Merger({"a": Pose(), "b": Pose(1e6, 1e6)}, align="refine"), part("a") | part("b")
    )
    assert "over 64,000,000 cells" in result.unplaced["b"]
    assert result.raster.levels.size < 1e5


def test_the_blank_corners_of_a_map_that_was_saved_at_a_slant_do_not_count(monkeypatch):
    """The office is 240 x 160 cells. Turned there and back, its box is 400 x 400."""
    monkeypatch.setattr(limits, "MAP_CELLS", 250 * 170)
    slant = Pose(yaw=math.pi / 4)
    maps = {"a": seen(office(), right=10, frame=Pose()), "b": seen(office(), frame=slant)}
    merger = Merger({"a": Pose(), "b": slant}, align="off")
    result = merged(merger, maps)
    assert not result.unplaced and result.raster.area() == pytest.approx(24 * 16, rel=0.03)
    monkeypatch.setattr(limits, "MAP_CELLS", 410 * 410)  # which b's whole box just fits
    far = maps | {"c": Raster(np.zeros((1, 500), np.int8), CELL, Pose())}
    starts = {"a": Pose(), "b": slant, "c": Pose()}
    assert not merged(Merger(starts, align="off"), far).unplaced
    monkeypatch.setattr(limits, "MAP_CELLS", 200 * 170)
    why = merged(Merger({"a": Pose(), "b": slant}, align="off"), maps).unplaced["b"]
    assert " x 16 m, in cells of 0.1 m" in why and "coarser resolution" in why


def test_a_thin_map_at_a_slant_costs_no_more_than_the_limit_when_it_changes(monkeypatch):
    monkeypatch.setattr(limits, "MAP_CELLS", 20_000)
    asked, merger = [], Merger({"a": Pose(), "b": Pose(yaw=-math.pi / 4)}, align="off")
    monkeypatch.setattr(canvas, "resample", lambda *a: asked.append(a[1].size) or resample(*a))
    first, line = Raster(np.zeros((2, 9), np.int8), CELL, Pose()), np.eye(600, dtype=np.int8) - 1
    assert not merged(merger, {"a": first, "b": Raster(line, CELL, Pose())}).unplaced
    longer = np.maximum(line, np.eye(600, k=1, dtype=np.int8) - 1)
    assert not merged(merger, {"b": Raster(longer, CELL, Pose())}).unplaced
    assert sum(asked) < 2 * 20_000


def test_the_own_map_s_unknown_border_counts_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAP_CELLS", 10_000)
    strip = np.pad(np.zeros((2, 10), np.int8), ((0, 0), (0, 3000)), constant_values=-1)
    maps = {"a": Raster(strip, CELL, Pose()), "b": Raster(np.zeros((50, 9), np.int8), CELL, Pose())}
    result = merged(Merger(dict.fromkeys("ab", Pose()), own="a"), maps)
    assert (list(result.unplaced), result.raster.levels.shape) == (["b"], strip.shape)


@pytest.mark.parametrize(("pose", "allowed"), [(Pose(0.2, 0.1), True), (Pose(6, 0), False)])
def test_a_guess_places_a_map_with_no_search_if_the_walls_allow_it(pose, allowed):
    maps = part("a", right=18) | part("b", left=6)
    for mode, placed in ("refine", allowed), ("search", True):
        merger = Merger({}, align=mode)
        merger.matcher.guesses = {(("a", 1), ("b", 1)): (pose.compose(TRUE["b"]),)}
        result = merged(merger, maps)
        assert ("b" in result.poses and worst(result, "b") < 0.05) == placed


@pytest.mark.parametrize("restarted", [False, True])
def test_the_last_pose_is_tried_after_a_loop_closure_but_not_after_a_restart(restarted, searches):
    bent, merger = PLAN.copy(), Merger({}, own="a")
    bent[:, 130:] = np.roll(PLAN[:, 130:], (9, 6), axis=(0, 1))
    first = merged(merger, {"a": seen(PLAN), "b": seen(PLAN)})
    merger.atlas.update("b", seen(bent))
    merger.atlas.update("b", seen(PLAN), restarted=restarted)
    searches.clear()
    assert merged(merger, {}).maps["b"].generation != first.maps["b"].generation
    assert ("b" in merger.merged.poses, bool(searches)) == (True, restarted)


def test_a_map_that_has_moved_is_compared_with_its_new_neighbours():
    merger = Merger({"a": Pose(), "b": Pose(90).compose(TRUE["b"]), "c": TRUE["c"]}, own="a")
    assert len(merged(merger, part("a") | part("b") | part("c")).links) == 3


def test_a_map_that_was_laid_on_its_twin_is_taken_off_when_growth_shows_a_better_place():
    plan = PLAN.copy()
    plan[:, -60:] = plan[:, :60]
    merger = Merger({})
    assert worst(merged(merger, part("a", -1, 15, plan) | part("b", 18.4, 99, plan)), "b") > 10
    assert worst(merged(merger, part("b", 6.5, 99, plan)), "b") < 0.05


def test_a_robot_that_is_distrusted_keeps_its_walls_unless_they_are_voted_on():
    later, merger = striped(PLAN), Merger({}, own="a")
    later[:, 125:] = PLAN[:, 125:]
    merged(merger, part("a") | part("b", right=13) | part("c", right=13))
    result = merged(merger, part("a", plan=later))
    assert list(result.distrusted) == ["a"] and result.poses.keys() == set("abc")
    assert (on(PLAN, result) == 100)[later == 100].all()
    voted = merged(
        Merger(TRUE, own="a", own_walls="vote"), {n: r.raster for n, r in result.maps.items()}
    )
    beside = ndimage.maximum_filter(PLAN == 100, 7)  # there a stub may be its drawing of the wall
    assert np.array_equal(on(PLAN, voted)[~beside], PLAN[~beside])
    assert (on(PLAN, voted) == 100)[PLAN == 100].all()


@pytest.mark.parametrize("seed", range(10))
def test_with_no_new_input_the_output_comes_to_rest(seed):
    """Random teams, with start poses that may be wrong, go through random changes."""
    rng = np.random.default_rng(seed)
    names, divided = list(TRUE)[: rng.integers(3, 6)], PLAN.copy()
    divided[20:100, 30:32] = 100
    plans = [
        PLAN,
        PLAN,
        divided,
        striped(PLAN),
        gutted(PLAN, 3, 11),
        np.roll(PLAN, 7, 0),
        office(1),
    ]
    starts = {
        n: Pose(*rng.choice([0, 0, 3, 40], 2)).compose(TRUE[n]) for n in names if seed % 3 == 0
    }
    merger = Merger(starts, own="a" * (seed % 2))

    def any_part(name, plan):
        left = rng.choice([-1, -1, 6])
        return part(name, left, left + rng.choice([14, 30]), plan)

    merged(merger, {name: any_part(name, PLAN)[name] for name in names})
    for name in ["a", *rng.choice(names, 2)]:
        result = merged(merger, any_part(name, plans[rng.integers(len(plans))]))
        assert (
            merged(merger, {n: v.raster for n, v in merger.merged.maps.items()}, steps=1) is result
        )
        if seed % 2:
            mine = resample(merger.merged.maps["a"].raster, Box(0, 0, *PLAN.shape), CELL).cells
            assert (on(PLAN, result)[mine >= 0] >= 0).all()


def hall(seed):
    """72 m long, with an open area at its east end."""
    plan = furnished(floor_plan(CELL, np.random.default_rng(seed), (2, 12)), seed, 60)
    plan[2:-2, 480:-2] = 0
    plan[:, 480:] = furnished(plan[:, 480:], seed + 1, 25)
    return plan


@pytest.mark.parametrize(("own", "first"), [("a", "a"), ("", "a"), ("", "l")])
@pytest.mark.parametrize("seed", [0, 2])
def test_a_map_that_a_liar_lays_on_another_is_not_its_second_witness(own, first, seed):
    plan = hall(seed)
    false = plan.copy()
    false[:, 200 : plan.shape[1] - 300] = plan[:, 500:]
    maps = part("a", -1, 16, plan) | part("d", 4, 44, plan) | part("b", 50, 99, plan)
    maps["l"], merger = seen(false, right=42), Merger({}, own=own)
    merged(merger, {first: maps[first]})
    result = merged(merger, maps)
    assert not result.distrusted and "d" in result.used and {"b", "l"} <= result.doubts.keys()
    assert opened(plan[:, :440], on(plan, result)[:, :440]) == 0


@EITHER
@pytest.mark.parametrize("seed", range(2))
def test_two_maps_that_put_a_third_in_two_places_are_both_named(own, seed):
    plan = furnished(floor_plan(CELL, np.random.default_rng(seed), (2, 9)), seed, 90)
    height, width = plan.shape
    false = np.full((2 * height + 30, width), -1, np.int8)
    false[:height, :140], false[-height:, : width - 380] = plan[:, :140], plan[:, 380:]
    chain = part("a", -1, 20, plan) | part("d", 8, 42, plan) | part("b", 30, 99, plan)
    result = merged(Merger({}, own=own), chain | part("l", plan=false))
    assert result.unplaced == {"b": "the maps that it fits disagree on where it is: d, l"}
    assert worst(result, "ad") < 0.05


def reach(raster):
    parts = regions(raster)
    return np.bincount(parts[parts > 0]).max() * raster.resolution**2


@pytest.mark.parametrize(("own", "honest"), [("a", "a"), ("", "ab")])
def test_walls_in_the_specks_of_a_real_map_do_not_shrink_its_reach(shared, own, honest):
    scans = read_log(shared / "laser" / "intel-corrected.log.gz", 12.0)
    mine = slam_map(scans[:300], Pose(), 0.05)
    holes, _ = ndimage.label(mine.levels < 0)
    specks = (holes > 0) & (np.bincount(holes.ravel())[holes] <= 20)
    false = Raster(np.where(specks, np.int8(100), mine.levels), 0.05, mine.origin)
    result = merged(Merger({}, own=own), dict.fromkeys(honest, mine) | {"l": false})
    assert reach(false) < 0.9 * reach(mine)
    assert "l" in result.poses and reach(result.raster) >= 0.998 * reach(mine)


def test_a_fit_that_has_lost_all_its_points_places_nothing(monkeypatch):
    follow = align.follow

    def pointless(*pair, **options):
        fit = follow(*pair, **options)
        return fit._replace(points=fit.points[:0], normals=fit.normals[:0], places=fit.places[:0])

    monkeypatch.setattr(align, "follow", pointless)
    assert list(merged(Merger({}, own="a"), part("a") | part("b")).unplaced) == ["b"]

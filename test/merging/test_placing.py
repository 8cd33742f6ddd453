"""The poses of many maps: through each other, against a pair that is wrong, and over time."""

from contextlib import contextmanager

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.world import World
from resilient_field_recovery.registration import align
from resilient_field_recovery.registration.fit import Fit
from resilient_field_recovery.registration.pose_graph import place, unsure

from support.buildings import FRAMES, off, office, room, seen, striped

PLAN = office()
TRUE = dict(zip("abcde", FRAMES, strict=True))


def pairs(*names, **errors):
    """Fits at the true poses, or off them by some metres, on a ring of wall round the middle."""
    links, ring = {}, np.exp(1j * np.arange(16))
    for a, b in names:
        pose = TRUE[a].inverse().compose(Pose(errors.get(a + b, 0.0))).compose(TRUE[b])
        x, y = TRUE[b].inverse().apply(12 + 5 * ring.real, 8 + 5 * ring.imag)
        links[a, b] = Fit(pose, 30, 10, 20, (0, 0), x + 1j * y, ring * np.exp(2j * np.arange(16)))
    return links


def test_a_pair_that_contradicts_the_rest_is_dropped():
    placement = place(pairs("ab", "ac", "ad", "bc", "bd", "cd", ad=6.0), {"a": Pose()})
    assert placement.dropped == {("a", "d")}
    assert max(off(placement.poses[name], TRUE[name]) for name in "abcd") < 1e-3


def test_a_map_that_two_equal_witnesses_put_in_two_places_is_not_placed():
    links = pairs("ab", "ac", "bc", "bd", "cd", cd=6.0)
    assert place(links, {"a": Pose()}).poses.keys() == set("abc")


def test_one_firm_fit_beats_loose_ones_that_agree_on_another_pose():
    links = pairs("ab", "ac", "ad", "bd", "cd", ad=6.0, bd=6.0)
    for pair in ("a", "d"), ("b", "d"):
        links[pair] = links[pair]._replace(against=(4, 4))
    placement = place(links, {"a": Pose()})
    assert placement.dropped == {("a", "d"), ("b", "d")}
    assert not unsure(links, ["a"], placement)
    assert off(placement.poses["d"], TRUE["d"]) < 1e-3
    del links["c", "d"]
    assert unsure(links, ["a"], place(links, {"a": Pose()})) == {"d"}


def test_a_loop_shares_out_its_error():
    poses = place(pairs("ab", "bc", "ac", ac=0.09), {"a": Pose()}).poses
    assert off(poses["b"], TRUE["b"]) == pytest.approx(0.03, abs=0.01)
    assert off(poses["c"], TRUE["c"]) == pytest.approx(0.06, abs=0.01)


def test_nothing_is_placed_through_a_distrusted_map():
    placement = place(pairs("ab", "bc"), {"a": Pose()}, {"b"})
    assert (set(placement.poses), set(placement.withdrawn)) == ({"a", "b"}, {"c"})


def part(name, left=-1, right=99, plan=PLAN):
    return {name: seen(plan, left, right, TRUE[name])}


def settled(world, rasters):
    world.update(rasters)
    for _ in range(3):
        while world.layout.step():
            pass
        merged = world.merge()
    return merged


def worst(merged, names):
    return max(off(merged.poses[name], TRUE[name]) for name in names)


@pytest.fixture
def searches(monkeypatch):
    made, search = [], align.search
    monkeypatch.setattr(align, "search", lambda *pair: made.append(pair) or search(*pair))
    return made


def test_a_map_is_placed_once_it_has_grown_to_meet_another_and_then_only_refined(searches):
    world = World({})
    assert set(settled(world, part("a", right=10) | part("b", left=14)).unplaced) == {"b"}
    assert not world.update(part("b", left=14))
    assert not world.layout.step()
    assert worst(settled(world, part("a", right=21)), "ab") < 0.05
    searches.clear()
    merged = settled(world, part("a") | part("b", left=3))
    assert (merged.poses["a"], searches) == (Pose(), [])
    assert worst(merged, "b") < 0.03


def test_a_robot_that_comes_later_does_not_take_over_the_frame():
    world = World({})
    settled(world, part("b", left=9))
    merged = settled(world, part("a"))
    assert merged.poses["b"] == Pose()
    assert off(TRUE["b"].compose(merged.poses["a"]), TRUE["a"]) < 0.05


def test_the_frame_outlives_the_map_that_gave_it():
    world = World({})
    settled(world, part("a", right=16) | part("b", left=6))
    merged = settled(world, {"a": seen(PLAN, left=12, frame=TRUE["c"])})
    assert world.anchor == "b"
    assert max(worst(merged, "b"), off(merged.poses["a"], TRUE["c"])) < 0.08


def test_a_start_pose_does_not_hold_for_a_map_that_has_started_anew():
    world = World({name: TRUE[name] for name in "ab"})
    settled(world, part("a") | part("b", left=9))
    assert "b" in settled(world, {"b": seen(room(5, 4))}).unplaced


def test_known_poses_place_maps_that_do_not_meet_and_are_refined_when_they_do():
    given = Pose(0.4, -0.3, 0.03).compose(TRUE["b"])
    world = World({"a": Pose(), "b": given})
    assert settled(world, part("a", right=10) | part("b", left=14)).poses["b"] == given
    assert worst(settled(world, part("a", right=20)), "ab") < 0.05


def test_a_known_pose_that_the_walls_contradict_is_not_believed():
    world = World({"a": Pose(), "b": Pose(1, 2, 0.8)})
    merged = settled(world, part("a") | part("b", plan=office(1)))
    assert "at its given pose, its walls contradict those of a" in merged.unplaced["b"]


def test_an_anchor_that_turns_false_is_flagged_and_cleared_while_the_frame_stays():
    world = World({})
    honest = settled(world, part("a") | part("b") | part("c"))
    merged = settled(world, part("a", plan=striped(PLAN)))
    assert (set(merged.flagged), sorted(merged.used)) == ({"a"}, ["b", "c"])
    assert world.anchor != "a"
    assert worst(merged, "bc") < 0.05
    assert (merged.levels.cells == 100).sum() < 1.2 * (honest.levels.cells == 100).sum()
    assert not settled(world, part("a")).flagged


def test_a_search_is_void_if_a_map_starts_anew_meanwhile():
    @contextmanager
    def aside():
        world.update({"b": seen(room(5, 4))})
        yield

    world = World({}, aside=aside)
    world.update(part("a") | part("b", left=9))
    assert world.layout.step()
    assert "b" not in world.layout.placement.poses


def test_a_map_too_far_away_to_draw_is_left_out():
    merged = settled(World({"a": Pose(), "b": Pose(1e6, 1e6)}), part("a") | part("b"))
    assert "cells" in merged.unplaced.get("b", "") or worst(merged, "b") < 0.05
    assert merged.levels.box.size < 1e5


@pytest.mark.parametrize(("pose", "searched"), [(Pose(0.2, 0.1), False), (Pose(6, 0), True)])
def test_a_recalled_pose_saves_a_search_only_if_it_is_borne_out(pose, searched, searches):
    world = World({})
    world.layout.recall("b", pose.compose(TRUE["b"]))
    assert worst(settled(world, part("a", right=18) | part("b", left=6)), "b") < 0.05
    assert bool(searches) == searched


def test_a_map_that_was_laid_on_its_twin_is_taken_off_when_growth_shows_a_better_place():
    plan = PLAN.copy()
    plan[:, -60:] = plan[:, :60]
    world = World({})
    assert worst(settled(world, part("a", -1, 15, plan) | part("b", 18.4, 99, plan)), "b") > 10
    assert "more than one place" in settled(world, part("b", 6.5, 99, plan)).unplaced["b"]

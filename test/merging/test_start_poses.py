"""Start poses: when they are believed, confirmed, overruled and forgotten."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import resample
from resilient_field_recovery.merging.merger import Merger

from support.buildings import (
    CELL,
    off,
    office,
    room,
    seen,
)
from support.mergers import EITHER, PLAN, TRUE, merged, on, part, worst


def test_the_frame_moves_to_that_of_the_first_start_pose():
    merger = Merger({"a": Pose()})
    merged(merger, part("b", left=9))
    assert worst(merged(merger, part("a")), "ab") < 0.05


@EITHER
@pytest.mark.parametrize("who", "ab")
def test_a_start_pose_ends_with_the_frame_that_it_was_given_for(own, who):
    merger = Merger({name: TRUE[name] for name in "ab"}, own=own)
    merged(merger, part("a") | part("b", left=9))
    assert len(merged(merger, {who: seen(room(5, 4))}).unplaced) == 1


def test_so_it_does_if_the_other_robot_comes_only_afterwards():
    merger = Merger({name: TRUE[name] for name in "ab"})
    merged(merger, part("a"))
    merged(merger, {"a": seen(PLAN, left=12, frame=TRUE["c"])})
    result = merged(merger, part("b"))
    assert max(worst(result, "b"), off(result.poses["a"], TRUE["c"])) < 0.08


@EITHER
def test_a_start_pose_is_reported_until_the_walls_confirm_it(own):
    given = Pose(0.4, -0.3, 0.03).compose(TRUE["b"])
    merger = Merger({"a": Pose(), "b": given}, own=own)
    result = merged(merger, part("a", right=10) | part("b", left=14))
    assert result.poses["b"] == pytest.approx(given)
    assert "no shared walls have confirmed" in result.unconfirmed["b"]
    result = merged(merger, part("a", right=20))
    assert worst(result, "ab") < 0.05 and result.well


def test_a_corridor_does_not_confirm_a_start_pose():
    maps = {"a": seen(room(40, 2), 2, 30), "b": seen(room(40, 2), 10, 38)}
    result = merged(Merger({"a": Pose(), "b": Pose(3, 0.2)}), maps)
    assert result.poses["b"] == pytest.approx((3, 0, 0), abs=0.02)
    assert list(result.unconfirmed) == ["b"]


@EITHER
@pytest.mark.parametrize(("metres", "told"), [(3, []), (8, ["b"]), (63, ["b"])])
def test_a_clearly_better_fit_wins_over_a_start_pose(own, metres, told):
    merger = Merger({"a": Pose(), "b": Pose(0, metres).compose(TRUE["b"])}, own=own)
    result = merged(merger, part("a", right=7) | part("b", right=7))
    assert worst(result, "b") < 0.08 and list(result.unconfirmed) == told
    assert all(f"clearly better {metres} m from" in why for why in result.unconfirmed.values())


def test_without_searching_a_start_pose_that_meets_nothing_stands():
    merger = Merger({"a": Pose(), "b": Pose(63, 0)}, align="refine")
    assert merged(merger, {"a": seen(PLAN), "b": seen(PLAN)}).poses["b"] == Pose(63, 0)


@EITHER
def test_a_start_pose_that_the_walls_contradict_is_not_believed(own):
    merger = Merger({"a": Pose(), "b": Pose(1, 2, 0.8)}, own=own)
    result = merged(merger, part("a") | part("b", plan=office(1)))
    assert "at its given pose, its walls contradict those of a" in result.unplaced["b"]


def test_two_robots_that_a_wrong_start_pose_lays_on_the_own_map_do_not_change_it():
    maps = part("a") | part("b", plan=office(1)) | part("c", plan=office(1))
    result = merged(Merger(TRUE | {"a": Pose(2, 3, 0.4)}, own="a"), maps)
    own = resample(maps["a"], Box(0, 0, *PLAN.shape), CELL).cells
    assert np.array_equal(on(PLAN, result)[own >= 0], own[own >= 0])
    assert not result.distrusted and not result.well

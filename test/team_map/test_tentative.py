"""Like wings: which maps a robot drives on, which it only shows, and which it takes back."""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.team_map.commands import confirm_placement

from support.buildings import off
from support.team_maps import Floor
from support.tiles import PLAN, WIDTH, like_wings

WINGS = like_wings(3)
# b has the first wing and a room north of it, which nobody else has.
ANNEX = np.pad(WINGS, ((0, 70), (0, 0)), constant_values=-1)
ANNEX[-70:, :60], ANNEX[-70:-2, 2:58] = 100, 0


def in_the_first_wing():
    team = Floor("ab", known=False)
    team.sees("a", WINGS, (0, 180)), team.sees("b", ANNEX, (0, 60))
    team.run(12, "a")
    return team


def has_the_annex(team):
    return team.merged("a").raster.floor() > (WINGS == 0).sum() / 100 + 30


def test_a_tentative_map_is_shown_with_a_goal_but_is_not_driven_on():
    team = in_the_first_wing()
    merged = team.merged("a")
    assert not has_the_annex(team) and not merged.poses.get("b") and "b" not in merged.used
    assert "tentative: it fits in more than one place" in merged.unplaced["b"]
    (shown,) = merged.tentative.values()
    assert shown.walls.real.max() < 6.1 and shown.walls.imag.max() > 22
    assert 0 < shown.goal.real < 6 and 16 < shown.goal.imag < 23
    assert merged.to_look_at == [shown.goal]


@pytest.mark.parametrize(("cells", "listed"), [(15, True), (4, False)])
def test_a_wall_that_only_a_team_mate_has_is_worth_a_look_unless_it_is_short(cells, listed):
    team = Floor("ab")
    row, col = np.unravel_index(ndimage.distance_transform_edt(PLAN == 0).argmax(), PLAN.shape)
    plan = PLAN.copy()
    plan[row, col - cells // 2 : col + cells // 2] = 100
    team.sees("a"), team.sees("b", plan)
    team.run(12, "ab")
    assert team.merged("a").changes and not team.merged("b").to_look_at
    place = complex(*team.frames["a"].inverse().apply(col / 10, row / 10))
    assert team.merged("a").to_look_at == [pytest.approx(place, abs=0.3)] * listed


def test_a_person_confirms_it_and_walls_that_contradict_it_take_that_back():
    team = in_the_first_wing()
    with pytest.raises(InputError, match=r"no map of 'c' is tentative; those that are: b"):
        confirm_placement(team.robots["a"], "c")
    confirm_placement(team.robots["a"], " /b")
    merged = team.merged("a")
    assert has_the_annex(team) and off(merged.poses["b"], team.frames["b"]) < 0.05
    assert not merged.tentative and not merged.unconfirmed
    team.sees("b", ANNEX[::-1], (0, 60))
    team.run(20, "a")
    assert not has_the_annex(team)


def test_a_map_on_its_twin_is_taken_back_with_all_that_it_drew():
    plan = PLAN.copy()
    plan[:, -60:] = plan[:, :60]
    team = Floor("ab", known=False)
    team.sees("a", plan, (0, 45)), team.sees("b", plan, (WIDTH - 60, WIDTH))
    team.run(12, "a")
    assert (team.levels("a")[:, 45:60] >= 0).all()
    team.sees("b", plan)
    team.run(20, "a")
    assert (team.levels("a")[:, 45:] < 0).all() and "b" in team.merged("a").unplaced


@pytest.mark.parametrize("together", [False, True])
def test_robots_that_woke_together_are_placed_though_their_wing_has_exact_twins(together):
    frames = {"a": Pose(2, 3, 0.5), "b": Pose(3, 2, -2.0)}
    team = Floor("ab", frames=frames, known=False, start_together=together)
    plan = np.hstack([PLAN[:, :60], np.full((len(PLAN), 60), -1, np.int8)] * 2)
    team.sees("a", plan), team.sees("b", plan, (0, 60))
    team.run(12, "a")
    pose = team.merged("a").poses.get("b")
    assert bool(pose) == together
    assert not pose or off(frames["a"].compose(pose), frames["b"]) < 0.05

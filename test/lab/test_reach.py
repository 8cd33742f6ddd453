import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.analysis.reach import farthest_unseen, reach

from support.buildings import room


@pytest.mark.parametrize(("gap", "area"), [(4, 2.56), (5, 5.12)])
def test_a_robot_gets_into_the_next_room_only_through_a_gap_wider_than_itself(gap, area):
    """In a room of 2 x 2 m its centre has 1.6 x 1.6 m."""
    cells = np.hstack([room(2, 2), room(2, 2)])
    cells[10 : 10 + gap, 22:26] = 0
    got = reach(Raster(cells, 0.1, Pose(5, 5)), np.array([6.2 + 6.2j]))
    assert got == pytest.approx(area, abs=0.25)


def test_the_goal_is_the_farthest_open_floor_that_only_the_team_knows_and_that_can_be_reached():
    """Three rooms of 2 x 2 m in a row, with a door between the first two."""
    cells = np.hstack([room(2, 2)] * 3)
    cells[8:16, 22:26] = 0
    team, own = (Raster(part, 0.1, Pose(-1.2, -1.2)) for part in (cells, cells[:, :24]))
    goal = farthest_unseen(team, own)
    assert goal.real == pytest.approx(2.85, abs=0.11) and abs(goal.imag) < 0.6
    assert farthest_unseen(team, Raster(cells[:, :48], 0.1, team.origin)) is None
    assert farthest_unseen(Raster(cells, 0.1, Pose(9, 9)), own) is None

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.analysis.reach import reach

from support.buildings import room


@pytest.mark.parametrize(("gap", "area"), [(4, 2.56), (5, 5.12)])
def test_a_robot_gets_into_the_next_room_only_through_a_gap_wider_than_itself(gap, area):
    """In a room of 2 x 2 m its centre has 1.6 x 1.6 m."""
    cells = np.hstack([room(2, 2), room(2, 2)])
    cells[10 : 10 + gap, 22:26] = 0
    got = reach(Raster(cells, 0.1, Pose(5, 5)), np.array([6.2 + 6.2j]))
    assert got == pytest.approx(area, abs=0.25)

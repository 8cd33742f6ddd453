import numpy as np
import pytest

from resilient_field_recovery.grid.cells import NOTHING, Grid
from resilient_field_recovery.grid.footprint import with_footprint

WALLS = Grid.at(-2, -2, np.full((5, 5), 100, np.int8))
MIDDLE = 0.1, 0.1  # of cell (0, 0), at 0.2 m


def free(own, radius, point=MIDDLE):
    cells = with_footprint(WALLS, own, point, radius, 0.2).cells
    return ["".join("#."[int(level == 0)] for level in row) for row in cells]


def test_own_free_readings_stand_nearby_and_own_walls_too():
    own = Grid.at(-2, -2, np.zeros((5, 5), np.int8))
    own.cells[2, 3], own.cells[1, 2] = 100, -1
    assert free(own, 0.0) == ["#####", "#.#.#", "#..##", "#...#", "#####"]
    assert (WALLS.cells == 100).all()


def test_a_wall_that_the_team_draws_nearer_is_not_opened():
    team, own = (Grid.at(-2, -2, np.zeros((5, 5), np.int8)) for _ in range(2))
    team.cells[3], own.cells[4] = 100, 100
    cells = with_footprint(team, own, MIDDLE, 0.0, 0.2).cells
    assert cells[3:].tolist() == [[100, 0, 0, 0, 100], [100, 100, 100, 100, 100]]


def test_the_radius_frees_its_disc_whatever_was_read():
    assert free(NOTHING, 0.25) == ["#####", "##.##", "#...#", "##.##", "#####"]


@pytest.mark.parametrize("point", [(50.0, 0.0), (1e300, 0.0)])
def test_a_robot_outside_the_map_changes_nothing(point):
    assert free(NOTHING, 1.0, point) == ["#####"] * 5

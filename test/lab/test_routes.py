import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import Scan
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.lab.reference import counting_map

from support.teams import room


def test_a_shifted_wall_costs_nothing_and_a_missing_half_costs_half():
    routes = Routes(Grid.at(0, 0, room(100)), 0.1, 20_000)
    assert routes.score(Grid.at(1, 1, room(100))) == (0, 0)
    holed = room(100)
    holed[50, 50:] = 0
    assert routes.score(Grid.at(0, 0, holed)) == (pytest.approx(0.5, abs=0.05), 0)
    assert routes.score(Grid.at(0, 0, room(100)[:50])) == (0, pytest.approx(0.5, abs=0.05))
    assert routes.score(Grid.at(0, 0, np.full((100, 100), 100, np.int8))) == (0, 1)


def test_the_counting_mapper_on_two_beams_and_a_miss():
    scan = Scan(np.radians([0, 90, 180]), np.array([3.0, 2.0, np.inf]), 9.0)
    cells = counting_map([(Pose(0.5, 0.5), scan)], 1.0).trimmed().cells
    assert cells.tolist() == [[0, 0, 0, 100], [0, -1, -1, -1], [100, -1, -1, -1]]

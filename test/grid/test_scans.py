import numpy as np

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans import Scan, ScanMapper

BOX, SENSOR = Box(0, 0, 5, 5), Pose(2.5, 2.5)


def beam(distance):
    return Scan(np.zeros(1), np.array([distance]), 9.0)


def test_a_hit_a_miss_a_nan_and_a_reading_that_is_too_close():
    mapper = ScanMapper(1.0)
    scan = Scan(np.radians([0, 90, 180, 270]), np.array([1.5, np.inf, np.nan, -np.inf]), 9.0)
    mapper.add(scan, SENSOR, BOX)
    assert mapper.patch().cells.tolist() == [
        [-1, -1, -1, -1, -1],
        [-1, -1, -1, -1, -1],
        [-1, -1, 0, 0, 100],
        [-1, -1, 0, -1, -1],
        [-1, -1, 0, -1, -1],
    ]


def test_a_wall_seen_for_long_is_gone_six_scans_after_it_is():
    mapper = ScanMapper(1.0)
    for distance in [1.0] * 500 + [np.inf] * 5:
        mapper.add(beam(distance), SENSOR, BOX)
    assert mapper.patch().cells[2, 3] == 100
    mapper.add(beam(np.inf), SENSOR, BOX)
    assert mapper.patch().cells[2, 3] == 0


def test_cells_stay_put_as_the_box_moves_and_are_forgotten_in_time():
    mapper = ScanMapper(1.0, memory=10)
    mapper.add(beam(1.5), SENSOR, BOX, now=0)
    mapper.add(beam(np.nan), SENSOR, Box(1, 3, 5, 5), now=5)
    assert mapper.patch(10).cells[1].tolist() == [0, 100, -1, -1, -1]
    assert (mapper.patch(11).cells == -1).all()

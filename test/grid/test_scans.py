import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import Scan, ScanMapper

from support.scenes import ROOM, block, look, noisy, patchy, strays, thin_wall_lost, walls_of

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


def test_beams_with_no_return_take_no_wall_and_free_no_space():
    rng, box = np.random.default_rng(0), Box.around((0, 0), 240)
    clean, dark = ScanMapper(0.05), ScanMapper(0.05)
    for pose in (Pose(x, -0.5, x) for x in np.linspace(-2, 2, 40)):
        scan = noisy(look(ROOM, pose), rng)
        clean.add(scan, pose, box)
        dark.add(patchy(scan, rng), pose, box)
    walls, free = clean.patch().cells == 100, clean.patch().cells == 0
    assert (dark.patch().cells[walls] == 0).mean() <= 0.02
    assert (dark.patch().cells == 100).sum() >= 0.98 * walls.sum()
    assert (dark.patch().cells == 0).sum() <= 1.01 * free.sum()


@pytest.mark.parametrize(
    "case",
    [
        *({"degrees": degrees} for degrees in (0, 3, 17, 30, 45, 200)),
        {"degrees": 10, "sigma": 0.0, "thick": 0.01},
        {"degrees": 30, "sigma": 0.02, "thick": 0.02},
        {"degrees": 60, "sigma": 0.02, "beams": 1440},
        {"degrees": 23, "beams": 360},
        {"degrees": 30, "sigma": 0.02, "resolution": 0.025},
        {"degrees": 45, "resolution": 0.1},
    ],
    ids=str,
)
def test_a_thin_wall_that_is_seen_edge_on_stays(case):
    assert thin_wall_lost(**case) <= 0.01


@pytest.mark.parametrize("seed", range(12))
def test_a_box_that_is_taken_away_leaves_no_cell(seed):
    rng = np.random.default_rng(seed)
    resolution, beams = (0.025, 0.05, 0.1)[seed % 3], (360, 720)[seed % 2]
    place = Pose(*rng.uniform(0, 0.1, 2), rng.uniform(0, 7))
    hall, (x, y) = block(-2, -2, 6, 2, place), rng.uniform([0.6, -1.7], [4.5, 1.2])
    mapper, box = ScanMapper(resolution), Box.around((0, 0), round(13 / resolution))
    left = []
    for walls in (hall + block(x, y, x + 0.5, y + 0.5, place), hall):
        scan = look(walls, place, beams)
        for _ in range(8):
            mapper.add(noisy(scan, rng, 0.01 * (seed % 4 > 1)), place, box)
        left.append(strays(walls_of(mapper.patch()), hall, resolution, 0.2))
    assert left[0] >= 4 and left[1] == 0


def test_chair_legs_stay_as_the_robot_backs_away():
    rng, walls = np.random.default_rng(0), block(-2, -2, 7, 2)
    legs = rng.uniform([1, 0.5], [5, 1.8], (12, 2))
    for x, y in legs:
        walls = walls + block(x - 0.015, y - 0.015, x + 0.015, y + 0.015)
    mapper = ScanMapper(0.05)
    for pose in (Pose(x, 0, x / 7) for x in np.arange(5, -1, -0.1)):
        mapper.add(noisy(look(walls, pose), rng), pose, Box(-50, -50, 100, 200))
    around = [Box.around((y / 0.05, x / 0.05), 3) for x, y in legs]
    assert all(mapper.patch().on(box).cells.max() == 100 for box in around)

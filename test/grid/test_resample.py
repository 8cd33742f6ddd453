import math

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose, exact_resolution
from resilient_field_recovery.grid.resample import Raster, resample

SQUARE = np.int8([[1, 2], [3, 4]])
EIGHT_WAYS = np.ones((3, 3))
CELL = 0.05
SIZES = [0.0125, 0.02, 0.025, 0.04, 0.049, 0.05, 0.051, 0.06, 0.07, 0.1, 0.25]
ALL = Box.around((0, 0), 140)


def placed(cells, size, yaw, rng):
    """A raster whose middle is within a cell of the origin."""
    middle = Pose(*rng.uniform(-CELL, CELL, 2), yaw)
    return Raster(cells, size, middle.compose(Pose(*-np.array(cells.shape[::-1]) * size / 2)))


def yaws(rng):
    return [math.radians(30), math.pi / 4, 0.004, 1.57, *rng.uniform(-math.pi, math.pi, 4)]


def test_a_coarse_cell_covers_four_fine_ones():
    cells = resample(Raster(SQUARE, 0.2, Pose(0.1, 0)), Box(0, 0, 4, 5), 0.1).cells
    assert cells.tolist() == [[-1, 1, 1, 2, 2]] * 2 + [[-1, 3, 3, 4, 4]] * 2


def test_the_highest_of_four_fine_cells_wins():
    fine = np.random.default_rng(0).integers(-1, 101, (8, 12), np.int8)
    cells = resample(Raster(fine, 0.05, Pose(0.1, 0)), Box(1, 0, 4, 6), 0.1).cells
    assert np.array_equal(cells[:3, 1:], fine.reshape(4, 2, 6, 2).max(axis=(1, 3))[1:, :5])
    assert (cells[3] == -1).all() and (cells[:, 0] == -1).all()


def test_a_quarter_turn():
    cells = resample(Raster(SQUARE, 1.0, Pose(2, 0, np.pi / 2)), Box(0, 0, 2, 2), 1.0).cells
    assert cells.tolist() == [[3, 1], [4, 2]]


@pytest.mark.parametrize("turns", range(-2, 4))
@pytest.mark.parametrize("off", [0.0, 0.013, 0.025])
def test_a_grid_that_is_square_to_the_lattice_is_copied_exactly(turns, off):
    cells = np.random.default_rng(0).choice(np.int8([0, 100]), (30, 50))
    origin = Pose(*np.float32([0.3 + off, off, turns * math.pi / 2]).tolist())
    result = resample(Raster(cells, CELL, origin), ALL, CELL).trimmed()
    assert np.array_equal(result.cells, np.rot90(cells, -turns))


def test_half_a_cell_off_and_float32_do_not_drift():
    stripes = (np.arange(4000) % 101).astype(np.int8)[None]
    source = Raster(stripes, exact_resolution(np.float32(0.05)), Pose(float(np.float32(-99.975))))
    assert np.array_equal(resample(source, Box(0, -2000, 1, 4000), 0.05).cells, stripes)


@pytest.mark.parametrize("size", SIZES)
def test_no_step_gets_through_a_straight_wall_or_round_its_ends(size):
    rng = np.random.default_rng(0)
    cells = np.zeros((round(3 / size),) * 2, np.int8)
    cells[len(cells) // 2] = 70
    for yaw in [0.0, math.pi / 2, *yaws(rng)]:
        result = resample(placed(cells, size, yaw, rng), ALL, CELL).cells
        assert set(np.unique(result)) == {-1, 0, 70}
        rooms = ndimage.label(result == 0, EIGHT_WAYS)[0]
        assert (np.bincount(rooms.ravel())[1:] > 1000).sum() == 2


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("outside", [0, -1], ids=["free", "unknown"])
def test_no_step_leaves_a_ring_of_cells_that_touch_only_at_corners(size, outside):
    rng = np.random.default_rng(1)
    half = round(1.5 / size)
    rows, cols = np.ogrid[-half - 3 : half + 4, -half - 3 : half + 4]
    for room in (np.hypot(rows, cols) < half, abs(rows) + abs(cols) < half):
        cells = np.select([room, ndimage.binary_dilation(room)], [0, 100], outside).astype(np.int8)
        for yaw in yaws(rng)[:2] + yaws(rng)[4:]:
            result = resample(placed(cells, size, yaw, rng), ALL, CELL).cells
            rooms = ndimage.label(result < 100, EIGHT_WAYS)[0]
            assert 0 != rooms[70, 70] != rooms[0, 0]


@pytest.mark.parametrize("thickness", [1, 2, 5])
def test_a_turned_wall_is_no_thicker_than_it_must_be(thickness):
    rng = np.random.default_rng(2)
    cells = np.zeros((100, 100), np.int8)
    cells[50 : 50 + thickness] = 100
    for yaw in rng.uniform(-math.pi, math.pi, 8):
        walls = (resample(placed(cells, CELL, yaw, rng), ALL, CELL).cells == 100).sum()
        # A closed line needs a cell for each row and each column that it crosses.
        least = max(thickness, abs(math.cos(yaw)) + abs(math.sin(yaw)))
        assert walls == pytest.approx(100 * least, rel=0.04)


def test_no_post_is_lost():
    rng = np.random.default_rng(3)
    cells = np.zeros((80, 80), np.int8)
    cells[4::8, 4::8] = 100
    for yaw in yaws(rng):
        result = resample(placed(cells, CELL, yaw, rng), ALL, CELL).cells
        assert ndimage.label(result == 100, EIGHT_WAYS)[1] == 100


@pytest.mark.parametrize("size", [0.02, 0.05, 0.3])
def test_a_cell_does_not_depend_on_the_box(size):
    rng = np.random.default_rng(4)
    cells = rng.choice(np.int8([-1, 0, 0, 0, 100]), (round(3 / size),) * 2)
    source = placed(cells, size, 0.5, rng)
    whole = resample(source, ALL, CELL)
    for corner in rng.integers(-45, 35, (20, 2)).tolist():
        box = Box(*corner, 16, 16)
        assert resample(source, box, CELL).same(whole.on(box))


@pytest.mark.parametrize("yaw", [0.0, 1.0])
def test_a_far_or_absurd_source_is_harmless(yaw):
    box, walls = Box(0, 0, 5, 5), np.int8([[100, 0], [0, 100]])
    for size, x in ((1e-6, 1e5), (0.01, -50), (1.0, 1e30)):
        assert (resample(Raster(walls, size, Pose(x, x, yaw)), box, 0.1).cells == -1).all()
    vast = Raster(walls, 1e6, Pose(0, 0, yaw).compose(Pose(-5e5, -5e5)))
    assert (resample(vast, box, 0.1).cells == 100).all()

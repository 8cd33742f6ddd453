import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose, exact_resolution
from resilient_field_recovery.grid.resample import Raster, resample

SQUARE = np.int8([[1, 2], [3, 4]])


def test_a_coarse_cell_covers_four_fine_ones():
    cells = resample(Raster(SQUARE, 0.2, Pose(0.1, 0)), Box(0, 0, 4, 5), 0.1).cells
    assert cells.tolist() == [[-1, 1, 1, 2, 2]] * 2 + [[-1, 3, 3, 4, 4]] * 2


def test_a_quarter_turn():
    cells = resample(Raster(SQUARE, 1.0, Pose(2, 0, np.pi / 2)), Box(0, 0, 2, 2), 1.0).cells
    assert cells.tolist() == [[3, 1], [4, 2]]


def test_half_a_cell_off_and_float32_do_not_drift():
    stripes = (np.arange(4000) % 101).astype(np.int8)[None]
    source = Raster(stripes, exact_resolution(np.float32(0.05)), Pose(float(np.float32(-99.975))))
    assert np.array_equal(resample(source, Box(0, -2000, 1, 4000), 0.05).cells, stripes)


@pytest.mark.parametrize("seed", range(20))
def test_a_thin_wall_has_no_holes_at_any_scale_or_angle(seed):
    rng = np.random.default_rng(seed)
    fine = rng.choice([0.0125, 0.02, 0.025, 0.05])
    cells = np.zeros((round(4 / fine),) * 2, np.int8)
    cells[len(cells) // 2] = 100
    turned = Pose(*rng.uniform(-0.02, 0.02, 2), rng.uniform(-3, 3) * (seed > 3))
    source = Raster(cells, fine, turned.compose(Pose(-2, -2)))
    result = resample(source, Box.around((0, 0), 60), 0.025).cells
    assert ndimage.label(result == 0)[1] == 2


def test_a_far_or_absurdly_fine_source_is_harmless():
    for source in (Raster(SQUARE, 1e-6, Pose(1e5, 0, 1)), Raster(SQUARE, 0.01, Pose(-50, -50))):
        assert (resample(source, Box(0, 0, 5, 5), 0.1).cells == -1).all()

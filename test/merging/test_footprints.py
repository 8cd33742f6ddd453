import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.merging.footprints import Blobs

SIZE = 0.25


def listed(blobs):
    rows = np.column_stack([blobs.centres.real, blobs.centres.imag, blobs.radii])
    return sorted((rows + 0.00123).round(2).tolist())


@pytest.mark.parametrize("seed", range(4))
def test_blobs_that_are_followed_are_those_of_the_whole_map(seed):
    rng, origin = np.random.default_rng(seed), Pose(1.0, -2.0, 0.3 * seed)
    last = Raster(np.zeros((150, 150), np.int8), 0.05, origin)
    blobs = Blobs.of(last, SIZE, 0.0)
    for step in range(120):
        levels, (row, col) = last.levels.copy(), rng.integers(0, 145, 2)
        height, width = rng.integers(1, 24), rng.integers(1, 8)
        (levels.T if step % 2 else levels)[row : row + height, col : col + width] = 100 * (
            step % 4 < 3
        )
        new = Raster(levels, 0.05, last.origin)
        if step % 25 == 24:  # it grows; the last time by a part of a cell
            corner = last.origin.compose(Pose(-0.1 - 0.02 * (step > 90), -0.1))
            new = Raster(np.pad(levels, 2, constant_values=-1), 0.05, corner)
        blobs, last = blobs.after(last, new, SIZE, step), new
        assert listed(blobs) == listed(Blobs.of(new, SIZE, 0.0))


def test_a_blob_keeps_the_time_at_which_it_came():
    maps = np.zeros((3, 40, 200), np.int8)
    maps[:, 10:13, 10:13] = maps[1:, 10:13, 20:23] = maps[2:, 10:13, 180:183] = 100
    a, b, c = (Raster(levels, 0.05, Pose()) for levels in maps)
    blobs = Blobs.of(a, SIZE, 1.0).after(a, b, SIZE, 2.0).after(b, c, SIZE, 3.0)
    assert blobs.centres == pytest.approx(np.array([0.575, 1.075, 9.075]) + 0.575j)
    assert blobs.times.tolist() == [1.0, 2.0, 3.0]

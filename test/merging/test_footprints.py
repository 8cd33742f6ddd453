import numpy as np
import pytest

from resilient_field_recovery.grid.ages import NO_AGE
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import Warp
from resilient_field_recovery.merging.footprints import Blobs, Trail, ghosts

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


@pytest.mark.parametrize(
    ("came", "heard_before", "is_ghost"),
    [(10.0, True, False), (19.0, True, True), (NO_AGE, True, True), (10.0, False, True)],
    ids=["before it arrived", "as it arrived", "at no known time", "before it was heard"],
)
def test_a_blob_beside_a_robot_may_be_that_robot_unless_it_was_there_first(
    came, heard_before, is_ghost
):
    trail = (Trail().to(3 + 0j, 0.0) if heard_before else Trail()).to(5 + 0j, 20.0)
    blobs = Blobs(np.array([5 + 0.2j]), np.array([0.1]), np.array([came]))
    warps = dict.fromkeys("ab", Warp(Pose()))
    assert bool(ghosts({"a": blobs}, {"b": trail}, warps, SIZE, 0.05)) == is_ghost

"""A mosaic against one dense array, and thinning against SciPy's labels."""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.grid.masks import thinned
from resilient_field_recovery.grid.mosaic import Mosaic, windows

WHOLE = Box(-600, -600, 1500, 1500)


@pytest.mark.parametrize("seed", range(3))
def test_a_mosaic_holds_what_is_pasted_and_knows_what_has_changed(seed):
    rng, dense, mosaic = np.random.default_rng(seed), Grid.blank(WHOLE, np.int8), Mosaic()
    for _ in range(12):
        box = Box(*rng.integers(-600, 200, 2).tolist(), *rng.integers(1, 700, 2).tolist())
        levels = rng.choice([-1, 0, 100], rng.choice([1, 3]), replace=False)
        part, last, before = Grid(box, np.int8(rng.choice(levels, box.shape))), mosaic, dense
        mosaic, dense = mosaic.pasted([part]), dense.pasted(part).on(WHOLE)
        assert mosaic.on(WHOLE).same(dense) and last.on(WHOLE).same(before)
        assert mosaic.box == dense.trimmed().box
        covered = Grid.blank(WHOLE, np.uint8)
        for window in windows(mosaic.differing(last)):
            covered.cropped(window).cells[:] += 1
        assert covered.cells.max() <= 1 and covered.cells[dense.cells != before.cells].all()


def test_tiles_of_one_level_take_no_memory():
    mosaic = Mosaic().pasted([Grid.at(0, 0, np.zeros((1024, 1024), np.int8))])
    assert {tile.strides for tile in mosaic.tiles.values()} == {(0, 0)}


@pytest.mark.parametrize("seed", range(5))
def test_thinning_takes_only_spare_cells_and_joins_no_two_rooms(seed):
    rng = np.random.default_rng(seed)
    mask = np.pad(ndimage.gaussian_filter(rng.random((80, 80)), 2) > 0.495, 1)
    spare = ndimage.gaussian_filter(rng.random(mask.shape), 4) > 0.495
    thin = thinned(mask, spare, (0, 0), 10)
    assert np.array_equal(thin & ~spare, mask & ~spare) and thin.sum() < 0.8 * mask.sum()
    for ways in None, np.ones((3, 3)):
        assert ndimage.label(~thin, ways)[1] == ndimage.label(~mask, ways)[1]

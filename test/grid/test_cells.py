import numpy as np

from resilient_field_recovery.grid.cells import Box, Grid, to_levels, to_values, trinary


def test_every_level_survives_the_papers_scale():
    levels = np.arange(-1, 101, dtype=np.int8)
    assert np.array_equal(to_levels(to_values(levels)), levels)
    assert to_values(levels)[[1, -1]].tolist() == [0, 255]


def test_trinary():
    assert trinary(np.int8([-1, 0, 49, 50, 97])).tolist() == [-1, 0, 0, 100, 100]


def test_a_grid_seen_through_a_shifted_box():
    grid = Grid.at(-1, 2, np.int8([[1, 2], [3, 4]]))
    assert grid.on(Box(0, 1, 2, 2)).cells.tolist() == [[-1, 3], [-1, -1]]
    assert grid.on(Box(-9, -9, 1, 1)).cells.tolist() == [[-1]]
    assert grid.on(Box(-3, 0, 6, 6)).trimmed().same(grid)

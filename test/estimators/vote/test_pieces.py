"""Whole false walls are noticed in a cluttered building; furniture is not taken for them."""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.estimators.vote.fuse import fuse
from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.voting.pieces import metres_of_wall, pieces_of

from support.rooms import painted


def marked(*places):
    mask = np.zeros((60, 60), bool)
    for place in places:
        mask[place] = True
    return mask


@pytest.mark.parametrize(
    ("mask", "metres"),
    [
        (marked(), 0),
        (marked(np.s_[5, 10:30], np.s_[20:50, 40:42]), 5),
        (marked((np.arange(20), np.arange(20))), 2.83),
        (marked(np.s_[5, 10:20]), 0),
        (marked(np.s_[5:15, 10:30]), 0),
        (marked(np.s_[5:15, 10:40]), 3),
    ],
    ids=["nothing", "two_walls", "diagonal", "door", "table", "block"],
)
def test_only_what_is_shaped_like_a_wall_is_measured(mask, metres):
    assert metres_of_wall(mask, 0.1) == pytest.approx(metres, abs=0.01)


def offices(side=120):
    """Rooms of 3 m, which have 120 m of wall at the least."""
    cells = np.zeros((side, side), np.int8)
    cells[::30] = cells[:, ::30] = cells[-1] = cells[:, -1] = 100
    return cells


def flagged(third, truth=None):
    truth = offices() if truth is None else truth
    maps = [Grid.at(0, 0, cells) for cells in (truth, truth, third)]
    return fuse(maps, Box(0, 0, *truth.shape), 0.1).flagged


def test_a_map_that_adds_or_leaves_out_a_tenth_of_the_walls_is_flagged():
    assert flagged(painted(offices(), np.s_[45], 100)) == {2: "contradicted: it adds 10 m of wall"}
    erased = np.where(offices()[31] > 0, offices(), painted(offices(), np.s_[30], 0))
    assert flagged(erased) == {2: "contradicted: it leaves out 10 m of wall"}


def test_a_moved_partition_and_new_tables_are_not():
    assert not flagged(painted(offices(), np.s_[45], 100), painted(offices(), np.s_[75], 100))
    tables = offices()
    for col in (6, 36, 66, 96):
        tables[40:48, col : col + 18] = 100
    assert not flagged(tables)


def test_one_new_wall_in_a_large_building_is_not():
    assert not flagged(painted(offices(300), np.s_[45, :120], 100), offices(300))


@pytest.mark.parametrize("share", [0.0, 0.002, 0.02, 0.3])
def test_pieces_are_those_of_the_whole_mask_however_few_its_cells(share):
    mask = np.random.default_rng(0).random((90, 70)) < share
    assert np.array_equal(pieces_of(mask), ndimage.label(mask, np.ones((3, 3)))[0][mask] - 1)

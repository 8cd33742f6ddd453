"""Two maps side by side, on cells of 0.2 m: the reach is one cell, and twelve are evidence."""

import numpy as np
import pytest

from resilient_field_recovery.estimators.vote.compare import Comparison, Record, View
from resilient_field_recovery.estimators.vote.tolerance import Tolerance
from resilient_field_recovery.grid.cells import Grid

from support.rooms import drawn, written


def compared(mine, theirs, rows=1):
    views = (View.of(Grid.at(0, 0, drawn(*[row] * rows)), 1) for row in (mine, theirs))
    return Comparison(*views, Tolerance(0.2))


@pytest.mark.parametrize(
    ("mine", "theirs", "erased", "filled"),
    [
        ("..#....", "..#....", ".......", "......."),
        ("..#....", "...#...", ".......", "......."),
        ("..#....", "....#..", "....#..", "..#...."),
        (".......", ".#...#.", ".#...#.", "......."),
        ("###????", "...###.", ".......", "##....."),
    ],
    ids=["equal", "within reach", "beyond reach", "no walls", "unknown"],
)
def test_the_cells_that_each_denies(mine, theirs, erased, filled):
    pair = compared(mine, theirs)
    assert (written(100 * pair.erased), written(100 * pair.filled)) == (erased, filled)


def test_walls_and_free_space_are_counted_apart():
    record = compared(".#......#...", ".#...#......", rows=40).record
    assert record[:5] == (80, 40, 240, 40, 80)
    assert record.shares == pytest.approx((1 / 2, 1 / 6, 1 / 2))


@pytest.mark.parametrize(("rows", "guilty"), [(12, False), (13, True)])
def test_a_difference_the_size_of_a_door_is_no_evidence(rows, guilty):
    assert compared(".......", "...#...", rows).record.guilty == guilty


@pytest.mark.parametrize(
    ("erased", "verdicts"),
    [(24, (True, False, False)), (25, (False, True, False)), (41, (False, True, True))],
)
def test_clear_below_a_quarter_and_guilty_above_two_fifths(erased, verdicts):
    record = Record(walls=100, erased=erased, free=1000, claimed=100, least=12)
    assert (record.clear, record.suspect, record.guilty) == verdicts


@pytest.mark.parametrize(("rows", "guilty"), [(24, False), (26, True)])
def test_over_five_metres_of_whole_wall_count_though_they_are_a_small_share(rows, guilty):
    theirs = drawn(*["#....." * 8] * 30)
    mine = theirs.copy()
    mine[:rows, 3] = 100
    views = (View.of(Grid.at(0, 0, cells), 1) for cells in (mine, theirs))
    record = Comparison(*views, Tolerance(0.2)).record
    assert record.added == pytest.approx(0.2 * rows) and max(record.shares) < 0.1
    assert record.guilty == guilty


def test_walls_that_have_all_moved_are_misaligned_and_walls_that_are_only_added_are_not():
    assert compared("...#.......#....", ".#.......#......", 20).misaligned
    added = compared(".#...#...#...#..", ".#.......#......", 20)
    assert added.record.guilty and not added.misaligned
    assert np.count_nonzero(added.denied) == 40

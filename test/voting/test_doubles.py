"""`a` is the first map and `b` is bent. Cells are 0.1 m, and a tie is a wall."""

import numpy as np

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.voting.doubles import clear_doubles
from resilient_field_recovery.voting.tolerance import Tolerance

from support.rooms import drawn


def cleared(**maps):
    levels = Grid.at(0, 0, np.max(list(maps.values()), axis=0))
    patches = {name: Grid.at(0, 0, cells) for name, cells in maps.items()}
    clear_doubles(levels, patches, list(maps)[1:], Tolerance(0.1))
    return levels.cells


def floor(*walls):
    cells = np.zeros((9, 40), np.int8)
    for where in walls:
        cells[where] = 100
    return cells


def test_a_wall_that_is_drawn_twice_keeps_the_first_map_s_face():
    first, second = drawn(*["?#......"] * 5), drawn(*["???#...."] * 5)
    assert np.array_equal(cleared(a=first, b=second)[:, 3], [0] * 5)
    assert np.array_equal(cleared(a=first, b=second)[:, 1], [100] * 5)


def test_but_not_against_a_majority():
    first, second = drawn(*["?#......"] * 5), drawn(*["??#....."] * 5)
    assert (cleared(a=first, b=second, c=second)[:, 2] == 100).all()


def test_a_wall_that_only_the_second_has_still_meets_the_first_map_s():
    both = floor(np.s_[0], np.s_[:, 20])
    assert np.array_equal(cleared(a=floor(np.s_[0]), b=both), both)


def test_a_short_gap_in_the_first_map_s_wall_is_filled():
    whole = floor(np.s_[4])
    assert np.array_equal(cleared(a=floor(np.s_[4, :10], np.s_[4, 13:]), b=whole), whole)


def test_a_passer_by_goes_but_not_a_post_nor_a_row_of_specks_nor_the_first_map_s():
    assert not cleared(a=floor(), b=floor(np.s_[4, 20])).any()
    for stays in floor(np.s_[4:6, 20:22]), floor(np.s_[4, 2:38:2]):
        assert np.array_equal(cleared(a=floor(), b=stays), stays)
    assert cleared(a=floor(np.s_[4, 20]), b=floor())[4, 20] == 100
    assert cleared(a=floor() - 1, b=floor(np.s_[4, 20]))[4, 20] == 100

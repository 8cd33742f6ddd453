"""Which walls stand, and where they are drawn. Cells are 0.1 m, so the tolerance is two."""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.ages import IN_VIEW, NO_AGE
from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import ControlGrid, Warp
from resilient_field_recovery.voting.reading import Dates, Reading
from resilient_field_recovery.voting.vote import Rules, Voter, vote
from resilient_field_recovery.voting.witnesses import Witnesses

from support.rooms import DOOR, drawn, flat, painted, seen, shifted, written
from support.votes import voted

THING = np.s_[40:46, 20:30]
WITH, SHUT = painted(flat(), THING, 100), painted(flat(), DOOR, 100)


def cells(*maps, times=None, **options):
    return voted(dict(zip("abcde", maps, strict=False)), times, **options)[0]


def test_a_tie_is_a_wall_and_a_majority_opens_it_with_its_ends():
    assert np.array_equal(cells(flat(), WITH), WITH)
    for changed in WITH, SHUT:
        assert np.array_equal(cells(changed, flat(), flat()), flat())


def test_two_newer_readings_outweigh_any_number_of_older_ones_and_one_does_not():
    maps = [flat()] * 3 + [WITH] * 2
    assert np.array_equal(cells(*maps, times=(0, 0, 0, 50, 60)), WITH)
    assert np.array_equal(cells(*maps[:4], times=(0, 0, 0, IN_VIEW)), flat())


@pytest.mark.parametrize(
    ("times", "stands"),
    [
        ((100, 0, IN_VIEW), True),
        ((100, NO_AGE, NO_AGE), True),
        ((100, 94, 94), True),
        ((100, 96, 96), False),
        ((IN_VIEW, IN_VIEW, IN_VIEW), False),
    ],
)
def test_an_own_reading_gives_way_only_to_two_that_are_not_older(times, stands):
    for mine, theirs in (WITH, flat()), (flat(), WITH):
        made = cells(mine, theirs, theirs, times=times, own="a", own_walls="vote")
        assert np.array_equal(made, mine if stands else theirs)


@pytest.mark.parametrize(("drew_it", "stands"), [("", True), ("b", True), ("bc", False)])
def test_an_own_wall_stays_until_two_others_that_drew_it_have_seen_it_go(drew_it, stands):
    before = dict.fromkeys(drew_it, WITH)
    made = cells(WITH, flat(), flat(), flat(), times=(0, 50, 50, 50), before=before, own="a")
    assert np.array_equal(made, WITH if stands else flat())


@pytest.mark.parametrize("own", ["", "a"])
@pytest.mark.parametrize("by", [(1, 0), (2, 2), (-2, 1)])
def test_a_wall_is_not_drawn_again_on_the_first_map_s_floor(own, by):
    made = cells(flat(), shifted(flat(), *by), shifted(flat(), *by), own=own)
    assert (made[flat() == 100] == 100).all() and (made[flat() == 0] == 100).sum() <= 4


@pytest.mark.parametrize("own_walls", ["keep", "vote"])
def test_nor_do_two_team_mates_that_are_further_off_double_or_move_an_own_wall(own_walls):
    theirs = flat()
    theirs[30], theirs[34] = flat()[29], flat()[30]
    assert np.array_equal(cells(flat(), theirs, theirs, own="a", own_walls=own_walls), flat())


@pytest.mark.parametrize("own", ["", "a"])
@pytest.mark.parametrize("seed", range(6))
def test_no_hole_opens_where_one_map_s_drawing_of_a_wall_ends_and_another_s_begins(own, seed):
    rng, room = np.random.default_rng(seed), np.full((60, 60), -1, np.int8)
    room[8:52, 8:52], room[9:51, 9:51] = 100, 0
    part = seen(room, np.s_[: rng.integers(20, 60), : rng.integers(20, 45)])
    made = cells(part, shifted(room, *rng.integers(-2, 3, 2)), own=own)
    outside = ndimage.label(made != 100)[0]
    assert outside[30, 30] != outside[0, 0]


def test_a_speck_of_unknown_in_the_own_floor_keeps_a_lone_wall_out():
    floor = ["." * 9] * 4
    mine, post = (drawn(*floor, row, *floor) for row in ("....?....", "....#...."))
    assert written(cells(mine, post, own="a")[4:5]) == "....?...."
    assert written(cells(mine, post, post, own="a")[4:5]) == "....#...."


def test_but_the_gaps_between_single_beams_do_not():
    mine, theirs = np.full((2, 60, 60), -1, np.int8)
    mine[::2], theirs[:, :30], theirs[:, 30] = 0, 0, 100
    assert (cells(mine, theirs, own="a")[1::2, 30] == 100).all()


@pytest.mark.parametrize(
    ("where", "bent", "stands"),
    [
        (np.s_[20, 20], True, False),
        (np.s_[20, 20], False, True),
        (np.s_[20:22, 20:22], True, True),
        (np.s_[20, 2:38:2], True, True),
    ],
    ids=["a passer-by", "in an unbent map", "a post", "a row of specks"],
)
def test_in_a_tie_only_a_bent_map_s_speck_goes(where, bent, stands):
    floor = np.zeros((40, 40), np.int8)
    warp = Warp(Pose(), ControlGrid(Pose(), 9, 2, 2), np.zeros(4)) if bent else Warp(Pose())
    voters = [
        Voter("a", Reading.of(floor, 2), Dates(Warp(Pose()))),
        Voter("b", Reading.of(painted(floor, where, 100), 2), Dates(warp)),
    ]
    walls = vote(voters, Box(0, 0, 40, 40), Rules(Witnesses({}), 0.1)).walls
    assert walls[1][where].all() == stands


def test_the_finest_cells_need_no_more_memory_than_others():
    room = drawn("...", ".#.", "...")
    assert np.array_equal(cells(room, room, cell=1e-6), room)

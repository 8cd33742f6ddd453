"""Who is contradicted, on cells of 0.2 m. Each robot's map is one row, repeated for 4 m."""

from resilient_field_recovery.estimators.vote.judge import (
    accused,
    decided,
    exclude_contradicted,
    hearings,
)
from resilient_field_recovery.estimators.vote.tally import Ballot
from resilient_field_recovery.estimators.vote.tolerance import Tolerance
from resilient_field_recovery.grid.cells import Grid

from support.rooms import drawn, written

TOLERANCE = Tolerance(0.2)
TRUE = ".#.......#......"
BARE = "................"
MORE = ".#...#...#...#.."


def ballot(*rows, **options):
    patches = [Grid.at(0, 0, drawn(*[row] * 20)) for row in rows]
    return Ballot(patches, patches[0].box, TOLERANCE.reach, **options)


def excluded(*rows, **options):
    return sorted(exclude_contradicted(ballot(*rows, **options), TOLERANCE))


def test_a_cell_is_decided_by_a_strict_majority_of_at_least_two():
    votes = ballot("#...#...#...#", "#.......?...?", "........?....")
    assert written(decided(votes).levels[:1]) == "#?......?...?"


def test_it_takes_three_to_tell_who_is_wrong():
    assert excluded(TRUE, BARE) == excluded(TRUE, MORE) == []
    assert excluded(TRUE, BARE, TRUE) == excluded(TRUE, MORE, TRUE) == [1]


def test_two_against_two_decides_nothing():
    assert excluded(TRUE, TRUE, BARE, BARE) == []


def test_two_liars_that_collude_can_frame_a_robot():
    assert excluded(TRUE, BARE, BARE) == [0]


def test_a_sensor_that_is_stuck_at_occupied_accuses_nobody():
    assert not accused(ballot(TRUE, "#" * 16, "#" * 16), 0, TOLERANCE)
    assert excluded(TRUE, TRUE, "#" * 16) == [2]


def test_a_map_that_has_only_moved_is_not_accused():
    assert excluded(TRUE, TRUE, "...#.......#....") == []


def test_one_witness_is_enough_to_bear_an_excluded_map_out():
    votes = ballot(TRUE, TRUE, BARE)
    votes.exclude(1), votes.exclude(2)
    records = hearings(votes, [1, 2], TOLERANCE)
    assert (records[1].clear, records[2].clear) == (True, False)

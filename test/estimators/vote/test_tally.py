import numpy as np
import pytest

from resilient_field_recovery.estimators.vote.cells import team_vote
from resilient_field_recovery.estimators.vote.tally import Ballot, maximum_of, median_of
from resilient_field_recovery.grid.cells import Box, Grid


def test_a_tie_goes_to_the_wall_and_unknown_does_not_vote():
    patches = [Grid.at(0, 0, np.int8([row])) for row in ([0, 0, -1], [100, -1, -1], [-1, -1, -1])]
    assert median_of(patches, Box(0, 0, 1, 3)).cells.tolist() == [[100, 0, -1]]


def test_three_equal_readings_in_mid_scale_leave_no_tolerance():
    rows = [[85, 85, 98]] * 2 + [[85, 84, 98], [100, 100, 90]]
    ballot = Ballot([Grid.at(0, 0, np.int8([row])) for row in rows], Box(0, 0, 1, 3))
    assert team_vote(ballot, 20, ())[1].tolist() == [[3, 4, 4]]


@pytest.mark.parametrize("count", [1, 2, 7, 30, 300])
def test_the_poll_equals_sorting_each_cell(count):
    rng, box = np.random.default_rng(count), Box(-2, 1, 9, 8)
    low, high = (8, 12) if count == 300 else (1, 8)
    patches = [
        Grid.at(*rng.integers(-4, 4, 2), rng.integers(-1, 101, rng.integers(low, high, 2), np.int8))
        for _ in range(count)
    ]
    stack = np.array([patch.on(box).cells for patch in patches])
    ballot = Ballot(patches, box)
    tally, (_, agreeing) = ballot.tally(), team_vote(ballot, 10, ())
    for cell in np.ndindex(box.shape):
        votes = sorted(int(vote) for vote in stack[:, cell[0], cell[1]] if vote >= 0)
        median = votes[len(votes) // 2] if votes else -1
        assert tally.median[cell] == median
        assert tally.voters[cell] == len(votes)
        graded, equal = 10 < median < 90, votes.count(median)
        slack = 0 if graded and equal > max(2, len(votes) / 2) else 10
        if not (graded and equal == 2 and len(votes) < 4):  # that depends on the other cells
            assert agreeing[cell] == sum(abs(vote - median) <= slack for vote in votes)
    assert np.array_equal(maximum_of(patches, box).cells, stack.max(axis=0))

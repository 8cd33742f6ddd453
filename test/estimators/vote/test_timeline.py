import numpy as np
import pytest

from resilient_field_recovery.estimators.vote.fuse import fuse
from resilient_field_recovery.grid.ages import IN_VIEW, NO_AGE
from resilient_field_recovery.grid.cells import Grid

from support.rooms import SIDE, flat, painted, striped

THING = np.s_[40:46, 20:30]
WITH = painted(flat(), THING, 100)


def voted(maps, times, own=0, **options):
    """A time is one for the whole map, or one for each cell."""
    patches = [Grid.at(0, 0, cells) for cells in maps]

    def seen(index, rows, cols, wall):
        return np.broadcast_to(times[index], (SIDE, SIDE))[rows, cols].astype(float)

    return fuse(patches, patches[0].box, 0.1, own=own, seen=seen, **options)


@pytest.mark.parametrize(
    ("times", "stands"),
    [
        ((100, 0, 0), True),
        ((100, 0, IN_VIEW), True),
        ((100, NO_AGE, NO_AGE), True),
        ((100, 94, 94), True),
        ((100, 96, 96), False),
        ((100, 200, 200), False),
        ((IN_VIEW, IN_VIEW, IN_VIEW), False),
    ],
)
def test_an_own_reading_gives_way_only_to_two_that_are_not_older(times, stands):
    for mine, theirs in ((WITH, flat()), (flat(), WITH)):
        levels = voted([mine, theirs, theirs], times).levels.cells
        assert np.array_equal(levels, mine if stands else theirs)


@pytest.mark.parametrize("false", [striped(flat()), painted(flat(), np.s_[31:53, 10:34], 100)])
def test_more_than_a_building_changes_is_a_lie_however_new(false):
    assert voted([flat(), flat(), false], (0, 0, IN_VIEW)).flagged.keys() == {2}
    assert voted([false, flat(), flat()], (IN_VIEW, 0, 0)).flagged.keys() == {0}


def scribbled(cells, rng):
    for _ in range(rng.integers(1, 6)):
        (row, col), sides = rng.integers(6, 50, 2), rng.permutation([rng.integers(1, 40), 3])
        cells = painted(
            cells, np.s_[row : row + sides[0], col : col + sides[1]], rng.choice([0, 100])
        )
    return cells


def forged(rng):
    choices = [IN_VIEW, IN_VIEW, NO_AGE, 0, 50, 100, 1e9]
    blocks = rng.choice(choices, (15, 15) if rng.random() < 0.7 else (1, 1))
    return np.kron(blocks, np.ones(np.divide(SIDE, blocks.shape).astype(int)))


@pytest.mark.parametrize("seed", range(4))
def test_forged_ages_give_a_liar_nothing_against_honest_robots_that_agree(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        honest = rng.integers(2, 5)
        times = [*(rng.choice([0, 50, 100, NO_AGE]) for _ in range(honest)), forged(rng)]
        fused = voted([*[flat()] * honest, scribbled(flat(), rng)], times, rng.choice([0, None]))
        assert np.array_equal(fused.levels.cells, flat())
        assert fused.flagged.keys() <= {honest}

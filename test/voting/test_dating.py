import numpy as np

from resilient_field_recovery.grid.ages import IN_VIEW, NO_AGE
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.visibility import in_view
from resilient_field_recovery.voting.dating import Changes, Views

from support.rooms import flat, painted, seen, shifted

HERE, NEXT_DOOR, THROUGH_THE_DOOR, BEHIND_THE_CRATE = 2.2 + 1.4j, 4.6 + 4.6j, 2.2 + 4.6j, 4.6 + 1.5j


def grid(cells):
    return Grid.at(0, 0, cells)


def times(ages, *points):
    return ages.at(np.array(points)).tolist()


def test_walls_range_and_the_unknown_limit_the_view():
    def visible(cells, point, metres=8.0):
        box, blocks = in_view(grid(cells), 0.1, HERE, metres)
        return (
            Grid(box, blocks)
            .on(grid(cells).box)
            .cells[int(point.imag / 0.4), int(point.real / 0.4)]
        )

    assert visible(flat(), THROUGH_THE_DOOR)
    assert not visible(flat(), NEXT_DOOR) and not visible(flat(), BEHIND_THE_CRATE)
    assert not visible(flat(), THROUGH_THE_DOOR, 3.0)
    assert not visible(painted(flat(), np.s_[33:41], -1), THROUGH_THE_DOOR)
    slanting = np.where(np.fliplr(np.eye(60, dtype=bool)), np.int8(100), np.int8(0))
    assert not any(visible(slanting, 3 + 3j + 1.4 * np.exp(0.1j * k)) for k in range(16))


def test_a_block_is_dated_when_first_read_and_when_a_wall_comes_or_goes():
    changes = Changes(0.1).read(grid(seen(flat(), np.s_[:30])), 1).read(grid(flat()), 2)
    assert times(changes.ages, HERE, NEXT_DOOR, 0) == [1, 2, NO_AGE]
    changes = changes.read(grid(painted(flat(), np.s_[44:48, 44:48], 100)), 3)
    assert times(changes.ages, HERE, NEXT_DOOR, THROUGH_THE_DOOR) == [1, 3, 2]
    assert times(changes.read(grid(flat()), 4).ages, NEXT_DOOR) == [4]


def test_a_map_that_is_drawn_again_a_little_elsewhere_or_after_a_loop_closure_is_no_newer():
    first = Changes(0.1).read(grid(flat()), 1)
    for later in (
        first.read(grid(shifted(flat(), 1, 1)), 2),
        first.read(grid(shifted(flat(), 4, 4)), 2, redrawn=True),
    ):
        assert np.nanmax(later.ages.times.cells[2:13, 2:13]) == 1


def test_a_view_counts_once_the_map_has_had_time_to_show_it_and_ends_when_the_robot_leaves():
    views, patch = Views(8.0), grid(flat())
    views.look(patch, 0.1, HERE, 10, shown=9)
    assert times(views.ages, HERE) == [NO_AGE]
    views.look(patch, 0.1, HERE, 11, shown=10)
    assert times(views.ages, HERE, NEXT_DOOR) == [IN_VIEW, NO_AGE]
    views.look(patch, 0.1, NEXT_DOOR, 12, shown=12)
    assert times(views.ages, 4.6 + 2.2j, NEXT_DOOR) == [11, IN_VIEW]

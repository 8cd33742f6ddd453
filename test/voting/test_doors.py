"""A hall of 4 x 2 m, and a room behind its wall in rows 20 and 21. Cells are 0.1 m."""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.masks import within
from resilient_field_recovery.voting.doors import open_doorways, rooms_of

WALL = np.s_[20:22]


def rooms(*gaps, depth=18):
    cells = np.full((42, 42), 100, np.int8)
    cells[1:20, 1:41] = cells[22 : 22 + depth, 1:41] = 0
    for first, end in gaps:
        cells[WALL, first:end] = 0
    return cells


def opened(kept=False, shut=False, **maps):
    """The doors that are listed, and the open columns of the wall, if a tie is a wall."""
    levels = Grid.at(7, -3, np.max(list(maps.values()), axis=0))
    patches = {name: Grid.at(7, -3, cells) for name, cells in maps.items()}
    kept = np.zeros((42, 42), bool) | kept
    doors = open_doorways(levels, rooms_of(levels, 0.1), patches, kept, 0.1, shut=shut)
    return doors, np.flatnonzero((levels.cells[WALL] == 0).all(axis=0)).tolist()


def test_the_only_door_stays_open_and_is_listed():
    (door,), columns = opened(a=rooms(), b=rooms((10, 19)))
    assert columns == list(range(10, 19))
    assert door[1:] == (14 - 3, pytest.approx(0.9), "b", ["a"]) and door.row in (27, 28)


def test_left_shut_it_is_still_listed():
    (door,), columns = opened(shut=True, a=rooms(), b=rooms((10, 19)))
    assert (door.open_in, columns) == ("b", [])


@pytest.mark.parametrize(
    "maps",
    [
        {"a": rooms(), "b": rooms((10, 30))},
        {"a": rooms(), "b": rooms((10, 13))},
        {"a": rooms(depth=6), "b": rooms((10, 19), depth=6)},
        {"a": rooms((30, 38)), "b": rooms((10, 19), (30, 38))},
        {"a": rooms(), "b": rooms((10, 19)), "kept": rooms() == 100},
    ],
    ids=["too wide", "too narrow for a robot", "no room", "another way in", "a kept wall"],
)
def test_any_other_gap_stays_shut(maps):
    doors, columns = opened(**maps)
    assert not doors and 11 not in columns


def test_a_wall_far_thicker_than_a_door_stays_shut():
    tunnel, filled = rooms(), rooms()
    tunnel[10:28] = filled[10:28] = 100
    tunnel[10:28, 10:19] = 0
    assert opened(a=filled, b=tunnel) == ([], [])


def test_of_two_doors_the_one_that_fewer_maps_have_shut_is_opened():
    maps = {"a": rooms(), "b": rooms((10, 19), (30, 37)), "c": rooms((30, 37))}
    (door,), columns = opened(**maps)
    assert (door.shut_in, columns) == (["a"], list(range(30, 37)))


@pytest.mark.parametrize("cells", [0, 1, 2.5, 4, 90])
def test_within_is_a_disc(cells):
    mask = np.random.default_rng(0).random((30, 40)) < 0.01
    assert np.array_equal(within(mask, cells), ndimage.distance_transform_edt(~mask) <= cells)

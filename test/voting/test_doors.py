"""A hall of 4 x 2 m, and a room behind its wall in rows 20 and 21. Cells are 0.1 m."""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.ages import Ages
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.masks import within
from resilient_field_recovery.grid.mosaic import Mosaic
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import Warp
from resilient_field_recovery.voting.doors import doors_in, with_doors_open
from resilient_field_recovery.voting.draw import KEPT_WALL, TEAM_WALL
from resilient_field_recovery.voting.reading import Dates

WALL = np.s_[20:22]


def rooms(*gaps, depth=18):
    cells = np.full((42, 42), 100, np.int8)
    cells[1:20, 1:41] = cells[22 : 22 + depth, 1:41] = 0
    for first, end in gaps:
        cells[WALL, first:end] = 0
    return cells


def opened(kept=False, shut=False, times=(0, 0, 0), **maps):
    """The doors that are listed, and the open columns of the wall, if a tie is a wall."""
    wall = np.max(list(maps.values()), axis=0) == 100
    levels = Grid.at(7, -3, np.where(wall, np.where(kept, KEPT_WALL, TEAM_WALL), 0).astype(np.int8))
    drawing, dated = Mosaic().pasted([levels]), {}
    for (name, cells), time in zip(maps.items(), times, strict=False):
        ages = Ages(Grid.at(-9, -9, np.full((30, 30), float(time))), 0.4)
        dated[name, 1] = Mosaic().pasted([Grid.at(7, -3, cells)]), Dates(Warp(Pose()), ages)
    doors, openings = doors_in(drawing, dated, 0.1, shut=shut)
    cells = with_doors_open(drawing, openings).on(levels.box).cells
    return list(doors), np.flatnonzero((cells[WALL] == 0).all(axis=0)).tolist()


def test_the_only_door_stays_open_and_is_listed():
    (door,), columns = opened(a=rooms(), b=rooms((10, 19)))
    assert columns == list(range(10, 19))
    assert door[1:] == (pytest.approx(0.9), "b", ["a"], True)
    assert door.place == pytest.approx(1.15 + 2.8j, abs=0.06)


@pytest.mark.parametrize(("times", "is_open"), [((9, 9, 0), False), ((9, 0, 0), True)])
def test_a_door_that_two_robots_have_seen_shut_since_stays_shut(times, is_open):
    (door,), columns = opened(times=times, a=rooms(), b=rooms(), c=rooms((10, 19)))
    assert door.open == bool(columns) == is_open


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


def test_one_wide_drawing_of_a_door_does_not_take_the_posts_that_the_others_have():
    usual = {name: rooms((12, 19)) for name in "bc"}
    (door,), columns = opened(times=[0] * 4, a=rooms(), **usual, d=rooms((9, 22)))
    assert door.width == pytest.approx(0.7)
    assert set(range(12, 19)) <= set(columns) <= set(range(11, 20))

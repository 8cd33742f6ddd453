"""Who is distrusted, who is named, and which differences are listed, in an office of 24 x 16 m."""

from itertools import product

import numpy as np
import pytest

from resilient_field_recovery.voting.contradiction import metres_of

from support.buildings import gutted, striped
from support.rooms import painted
from support.tiles import PLAN
from support.votes import voted

GLASS = painted(PLAN, np.s_[20:22, 70:230], 100)  # 16 m, which only some sensors see
PALLET = np.s_[70:80, 100:112]


def test_only_whole_walls_count_and_by_their_length():
    mask = np.zeros((60, 60), bool)
    mask[5, 5:55] = mask[20:22, 5:30] = mask[40, 5:10] = mask[50:54, 20:24] = True
    assert metres_of(mask, 0.2) == pytest.approx(10 + 5, abs=0.7)


@pytest.mark.parametrize(
    ("lie", "verb"),
    [(striped(PLAN), "adds"), (PLAN * 0 + 100, "adds"), (gutted(PLAN, 0.3, 23.9), "leaves out")],
)
def test_two_witnesses_convict_a_liar_and_one_only_disputes(lie, verb):
    cells, merged = voted({"a": PLAN, "b": PLAN, "l": lie})
    assert list(merged.distrusted) == ["l"] and verb in merged.distrusted["l"]
    assert np.array_equal(cells, PLAN) and not merged.doubts
    merged = voted({"a": PLAN, "l": lie})[1]
    assert not merged.distrusted and merged.doubts.keys() == {"a", "l"}


def test_two_against_two_convicts_nobody_and_three_against_two_convicts_both():
    maps = {"a": PLAN, "b": PLAN, "k": striped(PLAN), "l": striped(PLAN)}
    assert not voted(maps)[1].distrusted
    assert voted(maps | {"c": PLAN})[1].distrusted.keys() == {"k", "l"}


def test_a_copy_of_a_map_that_lacks_the_glass_gets_nobody_distrusted_and_all_three_named():
    merged = voted({"blind": PLAN, "copy": PLAN, "sees": GLASS})[1]
    assert not merged.distrusted and merged.doubts.keys() == {"blind", "copy", "sees"}


def test_a_robot_that_knows_where_it_is_is_not_distrusted_on_older_readings():
    maps, times = {"a": striped(PLAN), "b": PLAN, "c": PLAN}, (100, 0, 0)
    assert "a" in voted(maps, times, own="a")[1].distrusted
    assert not voted(maps, times, own="a", located=True)[1].distrusted


@pytest.mark.parametrize("times", [(0, 0, 0), (0, 0, 100), (100, 100, 0)])
def test_a_wall_that_only_one_map_has_is_listed_whenever_it_was_read(times):
    maps = {"a": PLAN, "b": PLAN, "c": painted(PLAN, PALLET, 100)}
    ((x, y, metres, built, name),) = voted(maps, times, own="a")[1].changes
    assert (x, y, metres) == pytest.approx((10.6, 7.5, 1.2), abs=0.2) and (built, name) == (
        True,
        "c",
    )


def test_so_is_one_that_a_robot_has_seen_go_but_not_a_map_that_is_only_out_of_date():
    with_it = painted(PLAN, PALLET, 100)
    maps = {"a": with_it, "b": PLAN}
    (change,) = voted(maps, (0, 100), before={"b": with_it}, own="a")[1].changes
    assert change[3:] == (False, "b")
    assert not voted({"a": PLAN, "b": with_it, "c": with_it}, (0, 50, 50), own="a")[1].changes


def test_rows_of_desks_that_two_later_maps_lack_are_no_lie():
    old = PLAN.copy()
    for row, col in product((15, 40, 105, 130), range(10, 220, 57)):
        old[row : row + 14, col : col + 35] = 100
        old[row + 1 : row + 13, col + 1 : col + 34] = -1
    assert not voted({"old": old, "b": PLAN, "c": PLAN})[1].distrusted


def test_where_all_maps_differ_by_much_none_stands_out():
    maps = {name: PLAN.copy() for name in "abcde"}
    for index, one in enumerate(maps.values()):
        one[[12 + 8 * index, 105 + 8 * index], 20:160] = 100
    assert not voted(maps)[1].distrusted
    assert list(voted(maps | {"l": striped(PLAN)})[1].distrusted) == ["l"]

"""A building that changes. Maps are compared only in the middle of a thing, since each robot's
lattice is turned against the plan's."""

import numpy as np
import pytest

from support.rooms import painted
from support.team_maps import Floor
from support.tiles import PLAN

PALLET, DOOR = np.s_[70:80, 100:112], np.s_[80:94, 64:66]
PARTITION = np.s_[20:22, 70:150]  # 8 m, of which 6.4 m are out of reach of a crate and a wall
IN_THE_ROOM, FAR_OFF = (8.5, 8.5), (22.0, 14.5)


def walls(floor, name, where):
    return float((floor.levels(name)[where] == 100).mean())


def mapped(names="abc", posed=True, **options):
    floor = Floor(names, **options)
    floor.sees(names)
    if posed:
        floor.stands(names, *FAR_OFF)
    floor.talk(30)
    return floor


@pytest.mark.parametrize("posed", [True, False])
@pytest.mark.parametrize("thing", [PALLET, DOOR], ids=["pallet", "door"])
def test_what_a_robot_sees_stands_at_once_and_an_hour_later(thing, posed):
    floor = mapped(posed=posed)
    if posed:
        floor.stands("a", *IN_THE_ROOM)
    floor.sees("a", painted(PLAN, thing, 100))
    floor.talk(0.2)
    assert walls(floor, "a", thing) == 1
    if posed:
        floor.stands("a", *FAR_OFF)
    floor.talk(10)
    for robot in floor.robots.values():
        robot.exchange.round += 5 * 3600
    floor.talk(10)
    assert walls(floor, "a", thing) == 1
    floor.sees("a")
    floor.talk(0.2)
    assert walls(floor, "a", thing) == 0


@pytest.mark.parametrize("thing", [PALLET, DOOR], ids=["pallet", "door"])
def test_by_vote_it_goes_when_both_others_have_looked_and_not_when_one_has(thing):
    floor = mapped(own_walls="vote", view_range=8)
    floor.stands("a", *IN_THE_ROOM)
    floor.sees("a", painted(PLAN, thing, 100))
    floor.talk(10)
    floor.stands("a", *FAR_OFF)
    floor.talk(10)
    floor.stands("b", *IN_THE_ROOM)
    floor.talk(10)
    assert walls(floor, "a", thing) == 1
    floor.stands("c", *IN_THE_ROOM)
    floor.talk(10)
    assert walls(floor, "a", thing) == 0


def test_by_vote_it_still_stands_against_two_that_look_from_across_the_room():
    """From there slam_toolbox gets too few hits to draw it."""
    floor = mapped(own_walls="vote")
    floor.sees("a", painted(PLAN, PALLET, 100))
    floor.talk(10)
    for place, share in (((7.5, 8.5), 1), ((10.6, 8.5), 0)):
        floor.stands("bc", *place)
        floor.talk(10)
        assert walls(floor, "a", PALLET) == share


def test_it_stands_against_yesterdays_store(tmp_path):
    floor = mapped(store=tmp_path)
    floor.stands("bc", *IN_THE_ROOM)
    floor.run(40, "a")
    floor.links = []
    floor.restart("a")
    floor.sees("a", painted(PLAN, PALLET, 100))
    floor.talk(0.2)
    assert sorted(floor.merged("a").used) == ["a", "b", "c"]
    assert walls(floor, "a", PALLET) == 1
    floor.run(40, "a")
    floor.restart("a")
    floor.sees("a", painted(PLAN, PALLET, 100))
    floor.talk(0.2)
    assert walls(floor, "a", PALLET) == 1


@pytest.mark.parametrize("posed", [True, False])
def test_a_partition_is_unconfirmed_until_a_second_robot_sees_it(posed):
    floor, built = Floor(), painted(PLAN, PARTITION, 100)
    floor.sees("a"), floor.sees("bc", columns=(0, 176))
    if posed:
        floor.stands("abc", 3.0, 14.5)
    floor.talk(30)
    floor.sees("a", built)
    floor.talk(10)
    for name in "abc":
        assert floor.merged(name).well
    changes = floor.merged("c").changes
    assert {(change.seen_in, change.built) for change in changes} == {("a", True)}
    assert sum(change.metres for change in changes) == pytest.approx(6, abs=0.5)
    assert walls(floor, "c", np.s_[20:22, 70:115]) == 0
    assert walls(floor, "c", np.s_[25:45, 240:242]) > 0.9  # which only a has seen
    floor.sees("b", built, (0, 176))
    floor.talk(10)
    for name in "abc":
        assert walls(floor, name, PARTITION) > 0.9  # where it runs along a crate, the two are one
        assert floor.merged(name).well and not floor.merged(name).changes


def furniture(shift):
    plan = PLAN.copy()
    for row, col in [(8, 8), (8, 76), (54, 10), (54, 130), (108, 8), (108, 72), (140, 180)]:
        plan[row : row + 6, col + shift : col + shift + 14] = 100
    return plan


@pytest.mark.parametrize("posed", [True, False])
def test_a_signed_copy_of_an_older_map_changes_nothing(posed):
    floor = Floor("abl")
    floor.sees("b", furniture(0))
    floor.talk(30)
    floor.sees("a", furniture(24))
    if posed:
        floor.stands("a", *IN_THE_ROOM)
    floor.talk(30)
    before = floor.levels("a")
    floor.sees("l", furniture(0))
    floor.stands("l", *IN_THE_ROOM)
    floor.talk(15)
    assert "l" in floor.merged("a").poses and "a" in floor.merged("a").used
    assert np.array_equal(floor.levels("a"), before)
    assert np.array_equal(before, furniture(24))
    assert "a" in floor.merged("b").used

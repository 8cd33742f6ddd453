"""Which frontier a robot takes, and which it leaves to its team-mates."""

import pytest

from support.exploring import FREE, UNKNOWN, WALL, hall, open_ended, painted, raster, trial


def pacing(test, name, x):
    """Has a team-mate drive to and fro."""
    return lambda: test.mates.update({name: complex(x + test.now % 2, 1.5)})


def corridor(*doors, width=1.0):
    """Of 60 x 3 m, with a door to an unknown room at each of these x."""
    levels = painted(hall(60, 6), (WALL, 0, 60, 3, 3.1), (UNKNOWN, 0, 60, 3.1, 6))
    return painted(levels, *((FREE, x - width / 2, x + width / 2, 3, 3.1) for x in doors))


@pytest.mark.parametrize(("others", "goal"), [((), 25), ((37, 39, 41), 37)])
def test_it_drives_a_little_farther_for_many_rooms_than_for_one(others, goal):
    assert abs(trial(corridor(25, 37, *others), 30 + 1.5j).run(0.5).real - goal) < 1


@pytest.mark.parametrize(("width", "goal"), [(1.4, 25), (0.5, 37)])
def test_a_sliver_of_a_frontier_is_left_until_later(width, goal):
    levels = painted(corridor(37, width=1.4), (FREE, 25 - width / 2, 25 + width / 2, 3, 3.1))
    assert abs(trial(levels, 30 + 1.5j).run(0.5).real - goal) < 1


def test_it_goes_to_help_the_team_mate_that_has_more_to_do():
    """The two doors are alike, and so are the team-mates' ways to them. But either team-mate may
    have five more rooms behind it."""
    for more, goal in ((range(1, 11, 2), 25), (range(51, 60, 2), 35)):
        test = trial(corridor(25, 35, *more), 30 + 1.5j)
        test.mates = {"a": 14 + 1.5j, "c": 46 + 1.5j}
        assert abs(test.run(0.5).real - goal) < 1


def test_it_leaves_a_frontier_to_a_team_mate_that_is_nearer():
    test = trial(open_ended())
    assert test.run(1, pacing(test, "a", 5)).real > 17


def test_of_two_robots_side_by_side_only_the_nearer_takes_a_room():
    levels = painted(hall(20, 6), (WALL, 0, 20, 3, 3.1), (UNKNOWN, 0, 20, 3.1, 6))
    levels = painted(levels, (FREE, 9, 10, 3, 3.1), (UNKNOWN, 13, 20, 0, 3))
    a, b = trial(levels, 6.6 + 1.5j, "a"), trial(levels, 6 + 1.5j, "b")
    a.mates, b.mates = {"b": b.at}, {"a": a.at}
    assert a.run(0.5).real < 10 and b.run(0.5).real > 12


def test_it_does_not_follow_a_team_mate_into_a_room_even_if_the_rest_is_far_away():
    levels = painted(hall(40, 6), (WALL, 0, 40, 3, 3.1), (UNKNOWN, 0, 40, 3.1, 6))
    levels = painted(levels, (FREE, 9, 10, 3, 3.1), (UNKNOWN, 38, 40, 0, 3))
    test = trial(levels, 8 + 1.5j)
    test.mates = {"a": 9.5 + 2.5j, "c": 12 + 1.5j}
    assert test.run(0.5).real > 37


def test_a_team_mate_that_has_stopped_leaves_its_share_to_the_others():
    test = trial(hall())
    test.explorer.pause()
    test.mates = {"a": 5 + 0.6j}
    test.run(25)
    test.map = raster(open_ended())
    test.explorer.resume()
    assert test.run(1).real < 3


def test_a_team_mate_that_leaps_from_door_to_door_is_ignored():
    test = trial(open_ended())
    test.explorer.pause()
    test.run(5, lambda: test.mates.update(a=complex(3 + 5 * (test.now % 1 > 0), 1.5)))
    test.explorer.resume()
    assert test.run(1).real < 3


def test_a_team_mate_that_sits_on_the_last_frontier_does_not_keep_it_away():
    test = trial(open_ended(east=False))
    assert test.run(1, pacing(test, "a", 2.2)).real < 3

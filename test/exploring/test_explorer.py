"""The explorer's rules, one at a time, in a hall of 20 x 3 m."""

import numpy as np
import pytest

from support.exploring import FREE, MIDDLE, UNKNOWN, WALL, hall, open_ended, raster, trial


def test_alone_it_goes_to_the_nearest_frontier_and_faces_it():
    test = trial(open_ended())
    assert 2 < test.run(1).real < 2.4 and np.cos(test.explorer.errand.goal.yaw) < -0.9
    assert test.statuses == ["exploring"]


def test_it_maps_the_hall_and_comes_home():
    test, truth = trial(open_ended(), return_home=True), hall()

    def slam():
        near = slice(max(0, round((test.at.real - 4) * 20)), round((test.at.real + 4) * 20))
        levels = test.map.levels.copy()
        levels[:, near] = truth[:, near]
        test.map = raster(levels)

    test.run(200, slam)
    assert test.statuses == ["exploring", "returning", "done"]
    assert np.array_equal(test.map.levels, truth) and abs(test.at - MIDDLE) < 0.2
    assert not test.explorer.progress.unreached() and not test.explorer.short_of_home


def test_it_waits_for_the_map_before_it_says_done():
    test = trial(hall())
    test.run(8)
    test.map = raster(open_ended(west=False))
    assert test.run(2).real > 17 and test.statuses == ["waiting", "exploring"]


def test_with_no_floor_under_it_it_waits_and_is_not_done():
    test = trial(hall(20, 3, (UNKNOWN, 6, 20, 0, 3)))
    test.run(60)
    assert test.statuses == ["waiting"] and not test.explorer.on_floor


def test_a_door_that_the_map_narrows_behind_it_does_not_end_the_work():
    test = trial(open_ended(west=False), at=12 + 1.5j)
    test.explorer.pause()
    for x in np.arange(12, 4, -0.5):
        test.at = complex(x, 1.5)
        test.run(0.5)
    test.map = raster(open_ended(False, True, (WALL, 7, 7.1, 0, 3), (FREE, 7, 7.1, 1.3, 1.6)))
    test.explorer.resume()
    assert test.run(1).real > 17


def test_a_goal_that_fails_has_three_tries_some_time_apart_and_is_then_reported():
    test, times = trial(hall(20, 1.4, (UNKNOWN, 18, 20, 0, 1.4)), at=9 + 0.7j), []

    def refuse():
        if test.explorer.errand:
            test.explorer.errand.outcome = "failed"
            times.append(test.now)

    test.stuck = True
    test.run(300, refuse)
    assert len(times) == len(test.goals("frontier")) == 3 and np.diff(times).min() >= 5
    ((why, places),) = test.explorer.progress.unreached().items()
    assert test.explorer.status == "done" and "3 tries" in why and abs(places[0] - 18 - 0.7j) < 0.6


def test_after_a_failure_it_tries_another_frontier_first():
    test = trial(open_ended(True, True, (WALL, 0, 4, 0, 0.9), (WALL, 0, 4, 2.1, 3)), 7 + 1.5j)
    test.stuck = True
    assert test.run(19).real < 3 and test.run(3).real > 17


def test_a_failure_does_not_count_against_the_room_behind_the_wall():
    levels = hall(20, 2.5, (WALL, 12, 20, 1.2, 1.3), (UNKNOWN, 18, 20, 0, 2.5))
    test = trial(levels)
    test.stuck = True
    test.run(600)
    north = [goal.imag > 1.25 for goal in test.goals("frontier")]
    assert test.explorer.status == "done" and sum(north) == 3 and len(north) == 6


def test_a_frontier_that_never_goes_does_not_hold_it_for_ever():
    test = trial(open_ended())
    test.run(900)
    assert test.explorer.status == "done" and test.explorer.progress.given_up.size


def test_a_long_way_round_is_progress_but_going_to_and_fro_is_not():
    test = trial(open_ended(east=False), at=4 + 1.5j)
    test.stuck = True
    test.run(50, lambda: setattr(test, "at", test.at + 0.1))
    assert len(test.errands) == 1
    test.run(25, lambda: setattr(test, "at", complex(12 + test.now % 2, 1.5)))
    assert test.explorer.errand is not test.errands[0]


def test_frontiers_that_come_and_go_cannot_turn_it_round_for_ever():
    test, maps = trial(hall()), [raster(open_ended(west, not west)) for west in (True, False)]
    test.run(40, lambda: setattr(test, "map", maps[test.now % 6 >= 3]))
    assert max(abs(at.real - 10) for at in test.path) > 7.5


def test_even_a_goal_that_it_would_drive_all_the_way_to_is_dropped_when_a_wall_bars_it():
    test = trial(open_ended(east=False))
    test.stuck = True
    for levels in hall(), open_ended(east=False), open_ended(True, True, (WALL, 5, 5.1, 0, 3)):
        test.run(2)
        test.map = raster(levels)
    assert test.explorer.errand.firm and test.run(2).real > 17


def test_at_a_frontier_that_stays_it_waits_only_for_the_next_map():
    test = trial(open_ended(east=False), at=4 + 1.5j)
    test.run(4)
    assert len(test.errands) == 1
    test.map = raster(open_ended(east=False))
    test.run(1)
    assert len(test.errands) == 2


def test_it_does_not_drive_to_be_the_witness_of_a_sliver():
    test = trial(hall(6, 0.7), at=2.6 + 0.35j, witnesses=2, read_range=2.8)
    test.run(20)
    assert test.explorer.status == "done" and not test.errands


def test_it_reports_a_room_that_it_cannot_get_into_and_never_drives_there():
    test = trial(open_ended(False, True, (WALL, 14, 14.1, 0, 3), (FREE, 14, 14.1, 1, 1.3)))
    test.run(30)
    assert test.statuses == ["waiting", "done"] and not test.errands
    assert list(test.explorer.progress.unreached()) == ["no way that is wide enough"]


def test_it_goes_through_a_narrow_door_that_slam_has_drawn_narrower():
    test = trial(open_ended(False, True, (WALL, 14, 14.1, 0, 3), (FREE, 14, 14.1, 1, 1.4)))
    assert test.run(1).real > 17


def test_a_pause_ends_the_errand_and_costs_no_try():
    test = trial(open_ended())
    for _ in range(5):
        test.stuck = True
        assert test.run(1).real < 3
        test.explorer.pause()
        assert not test.explorer.errand and not test.run(60) and test.statuses[-1] == "paused"
        test.explorer.resume()


def test_done_is_final_until_it_is_resumed():
    test = trial(hall())
    test.run(20)
    test.map = raster(open_ended())
    test.explorer.pause()
    assert not test.run(5) and test.explorer.status == "done"
    test.explorer.resume()
    assert test.run(1)


def test_a_way_home_that_fails_has_three_tries():
    test = trial(open_ended(east=False), return_home=True)
    test.run(5)
    test.map, test.stuck = raster(hall()), True
    test.run(300)
    assert test.goals("finish") == [MIDDLE] * 3
    assert test.explorer.status == "done" and test.explorer.short_of_home


def test_work_that_turns_up_as_it_gets_home_is_done_and_it_comes_home_again():
    test = trial(hall(), return_home=True)
    test.run(16.5)
    test.explorer.errand.outcome, test.map = "failed", raster(open_ended(west=False))
    test.run(10)
    test.map = raster(hall())
    test.run(100)
    assert max(at.real for at in test.path) > 14 and abs(test.at - MIDDLE) < 0.2


def test_when_slam_begins_again_home_is_where_the_robot_then_is():
    test = trial(open_ended(), return_home=True)
    test.run(2)
    test.explorer.wait()
    test.at = 15 + 1j
    test.run(0.5)
    assert test.explorer.home[:2] == (15, 1)


DOOR = (WALL, 10, 10.1, 0, 3), (FREE, 10, 10.1, 1.1, 1.9)


@pytest.mark.parametrize(("mate", "seconds"), [("a", 8), ("c", 22)])
def test_of_two_robots_in_a_door_the_later_name_gives_way_first(mate, seconds):
    test = trial(open_ended(False, True, *DOOR), at=9.8 + 1.5j)
    test.mates, test.stuck = {mate: 10.3 + 1.5j}, True
    assert test.run(seconds - 3).real > 17
    assert 5 < test.run(3).real < 8.5
    test.stuck, test.mates = False, {}
    assert test.run(12).real > 17


def test_it_backs_away_from_a_team_mate_that_it_touches_though_there_is_more_room_beyond():
    passage = (WALL, 0, 10, 0, 1.1), (WALL, 0, 10, 1.9, 3)
    test = trial(open_ended(False, True, *passage), at=9.8 + 1.5j)
    test.mates, test.stuck = {"a": 10.1 + 1.5j}, True
    test.run(60)
    assert test.goals("aside") and all(goal.real < 8.5 for goal in test.goals("aside"))


def test_it_gives_way_to_a_robot_that_it_does_not_know_of():
    test = trial(open_ended(False, True, *DOOR), at=9.8 + 1.5j)
    test.stuck = True
    test.run(70)
    assert test.goals("aside")[0].real < 8.5


def test_a_team_mate_that_is_always_in_the_way_does_not_hold_it_for_ever():
    test = trial(open_ended(False, True, *DOOR), at=9.8 + 1.5j)
    test.mates, test.stuck = {"a": 10.3 + 1.5j}, True
    test.run(900)
    assert test.explorer.status == "done"


def test_it_does_not_end_its_work_in_a_door():
    test = trial(open_ended(False, True, *DOOR), at=10.05 + 1.5j)
    test.mates = {"a": 2 + 1.5j}
    test.run(0.5)
    test.map, test.at = raster(hall(20, 3, *DOOR)), 10.05 + 1.5j
    test.stuck = True
    test.run(8)
    test.stuck, test.at = False, 10.05 + 1.5j
    test.run(30)
    assert test.explorer.status == "done" and abs(test.at.real - 10.05) > 0.4


def test_with_two_witnesses_it_reads_what_only_one_robot_has():
    test = trial(hall(), at=1 + 1.5j, witnesses=2)
    test.mates = {"a": 18 + 1.5j}
    test.run(200)
    assert test.explorer.status == "done" and test.at.real > 16.5
    assert test.explorer.progress.witnessed == pytest.approx(0.25, abs=0.07)
    began = test.now
    test.run(30, lambda: test.mates.update(a=complex(max(1, 18 + began - test.now), 1.5)))
    assert test.explorer.status == "done" and not test.explorer.progress.lacks_witnesses


@pytest.mark.parametrize(("witnesses", "drives"), [(2, False), (3, True)])
def test_it_counts_the_team_mates_that_have_driven_there(witnesses, drives):
    test = trial(hall(), at=1 + 1.5j, witnesses=witnesses)
    test.explorer.pause()
    test.run(20, lambda: test.mates.update(a=complex(test.now, 1), c=complex(20 - test.now, 2)))
    test.explorer.resume()
    test.run(200)
    assert (test.at.real > 16) == drives and test.explorer.progress.witnessed > 0.95


def test_nobody_reads_through_a_wall():
    levels = hall(20, 3, (WALL, 3, 20, 1.45, 1.55))
    test = trial(levels, at=1 + 2.2j, witnesses=2)
    test.explorer.pause()
    test.run(20, lambda: test.mates.update(a=complex(test.now, 0.8), c=complex(test.now, 0.6)))
    test.explorer.resume()
    test.run(1)
    unread = test.explorer.progress.unread
    assert unread.imag.min() > 1.5 and unread.real.max() > 19


def test_it_goes_to_a_doubt_once():
    test = trial(hall())
    test.doubts = [15 + 2.95j]
    test.run(100)
    assert len(test.errands) == 1 and abs(test.at - test.doubts[0]) < 0.8
    assert test.explorer.status == "done"


def test_a_doubt_comes_before_a_frontier_only_if_it_is_not_much_farther():
    for doubt, first in (12 + 1.5j, "doubt"), (19 + 1.5j, "frontier"):
        test = trial(open_ended(east=False), at=6 + 1.5j)
        test.doubts = [doubt]
        test.run(1)
        assert test.errands[0].purpose == first


def test_a_frontier_turns_it_back_on_its_way_home_and_a_doubt_does_not():
    test = trial(open_ended(west=False), at=2 + 1.5j, return_home=True)
    test.run(15)
    test.map = raster(hall())
    test.run(13)
    test.doubts = [19 + 1.5j]
    assert test.run(3) == 2 + 1.5j and test.explorer.status == "returning"
    test.map = raster(open_ended(west=False))
    assert test.run(2).real > 17


def test_endless_doubts_cost_a_bounded_detour():
    test, rng = trial(hall(40, 10)), np.random.default_rng(0)

    def doubt():
        if not test.now % 8:
            test.doubts = list(rng.uniform(1, 39, 5) + 1j * rng.uniform(1, 9, 5))

    test.run(600, doubt)
    assert test.explorer.status == "done" and 5 < np.abs(np.diff(test.path)).sum() < 35


def test_the_share_that_is_done_grows_with_the_map():
    shares = []
    for known in 4, 16, 20:
        test = trial(hall(20, 3, (UNKNOWN, known, 20, 0, 3)), at=2 + 1.5j)
        test.run(0.5)
        shares.append(test.explorer.progress.share)
    assert shares == pytest.approx([4 / 7, 16 / 19, 1], abs=0.05)

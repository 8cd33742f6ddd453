"""The building from day to day: what is kept, shared, pruned and placed."""

import errno
import os
import shutil
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.files import read_yaml, shipped
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.registration import align
from resilient_field_recovery.team_map import commands
from resilient_field_recovery.team_map.holdings import MOST_GROUPS
from resilient_field_recovery.team_map.losses import Losses
from resilient_field_recovery.team_map.places import places_of

from support.buildings import level_at, room, with_a_side_room
from support.days import ALL, DOCKS, NEAR, OFFICE, Days
from support.first_map import first_map
from support.rooms import painted
from support.team_maps import robot
from support.tiles import CELL, ROSTER, WIDTH

WEST, EAST = (0, 150), (70, WIDTH)
PALLET, PARTITION = np.s_[60:70, 120:132], np.s_[54:56, 116:156]
# Five like rooms in a row, whose doors lead to a corridor. Only the corridor's posts differ.
LIKE = np.full_like(OFFICE, 100)
LIKE[2:50, 2:-2] = 0
for _left in range(2, 240, 48):
    LIKE[52:120, _left : _left + 46] = LIKE[50:52, _left + 5 : _left + 15] = 0
    LIKE[100:108, _left + 30 : _left + 38] = 100
LIKE[:40] = np.maximum(LIKE[:40], OFFICE[:40] * (np.arange(WIDTH) % 57 > 3))


def only_room(number):
    cells = np.full_like(LIKE, -1)
    where = np.s_[50:122, 48 * number : 48 * number + 50]
    cells[where] = LIKE[where]
    return cells


@pytest.fixture
def no_search(monkeypatch):
    def stop():
        monkeypatch.setattr(align, "search", lambda *_, **__: align.Match(None, "not searched"))

    return stop


def test_robots_that_stay_near_their_docks_have_the_building_every_day(tmp_path, no_search):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    no_search()
    for _ in range(3):
        team.morning().maps()
        assert min(map(team.known, "ab")) > 0.995
        assert team.merged("a").well


def test_finished_runs_do_not_travel_again(tmp_path):
    team = Days(tmp_path).maps(a=WEST, b=EAST).morning().maps()
    held = team.robots["b"].exchange.cache.runs
    (name,) = (name for name in held if name.startswith("a/") and held[name].tiles)
    before = {file: file.stat().st_ino for file in team.files("b", "*.finished")}
    team.morning().maps()
    assert team.robots["b"].exchange.cache.runs[name] == held[name]
    assert len(before) == 2 and all(file.stat().st_ino == at for file, at in before.items())


@pytest.mark.parametrize("name", ["c", "a"])
def test_a_new_robot_or_one_that_has_lost_its_disk_gets_the_building_and_places(tmp_path, name):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    team.names("a", "kitchen", 8, 3, 1)
    team.settle()
    shutil.rmtree(tmp_path / "a")
    team.morning(["b", name]).maps(b=NEAR["b"], **{name: (0, 145)}).settle()
    assert team.known(name) > 0.995 and team.goal(name, "kitchen") == pytest.approx((8, 3, 1), 0.02)
    team.morning(name).maps()
    assert team.known(name) > 0.995


def test_a_liar_has_one_vote_however_often_it_starts_again(tmp_path):
    team, opened = (
        Days(tmp_path, "abcl").maps(a=(0, 100), b=ALL, c=ALL),
        painted(OFFICE, PARTITION, 0),
    )
    for hour in range(1, 5):
        team.restart("l", hour)
        team.frames["l"] = Pose(7.0, 8.5, hour)
        team.sees("l", opened), team.run(5, "l")
    team.settle()
    assert len(team.robots["a"].holdings.of("l")) > 2
    assert (team.levels("a")[PARTITION] == 100).any(axis=0).all()


def test_runs_that_newer_ones_cover_go_but_never_what_only_one_has(tmp_path):
    team, sizes = Days(tmp_path).maps(a=ALL, b=EAST), []
    for day in range(7):
        team.morning(wakes={"a": Pose(2.0, 8.5, day)}).maps(a=(0, 110 + day % 2), b=NEAR["b"])
        sizes.append((len(team.files("b")), sum(file.stat().st_size for file in team.files("b"))))
    assert sizes[-1][0] == sizes[3][0] and sizes[-1][1] < 1.1 * sizes[3][1]
    first = team.robots["b"].holdings.of("a")[-1]
    assert first.key.run == 1_750_086_400 and len(first.snapshot.tiles) < 6
    shutil.rmtree(tmp_path / "a")
    assert team.morning("b").maps().known("b") > 0.995


def test_a_room_that_was_seen_well_is_not_pruned_by_a_few_far_beams(tmp_path):
    team = Days(tmp_path, "a").maps(a=ALL)
    for day in range(3):
        team.morning(wakes={"a": Pose(2, 8, day)}).maps(
            painted(OFFICE, np.s_[::2, 120:], -1), a=ALL
        )
    assert team.morning().maps().known("a") > 0.99


@pytest.mark.parametrize("seer", "ab")
def test_a_wall_that_was_taken_down_goes_and_so_does_yesterday_s_pallet(tmp_path, seer):
    """Once the robot that drew it has seen it gone, from every robot's map."""
    team, now = Days(tmp_path), painted(OFFICE, PARTITION, 0)
    team.maps(painted(OFFICE, PALLET, 100), a=ALL, b=NEAR["b"])
    team.morning().maps(now, a=WEST if seer == "a" else NEAR["a"], b=EAST)
    team.morning().maps(now, a=WEST, b=NEAR["b"]).morning().maps(now)
    for name in "ab":
        assert (team.levels(name)[PALLET] == 0).all()
        assert (team.levels(name)[PARTITION][:, 3:-20] == 0).all()


def test_a_pallet_that_only_an_absent_robot_drew_goes_when_two_others_see_floor(tmp_path):
    team = Days(tmp_path, "abc").maps(painted(OFFICE, PALLET, 100), a=ALL, b=NEAR["b"], c=(0, 50))
    team.morning("bc").maps(b=ALL, c=ALL).morning("abc").maps()
    for name in "abc":
        assert (team.levels(name)[PALLET] == 0).all()


def test_a_kept_wall_stands_until_its_own_robot_s_newer_run_has_floor_there(tmp_path):
    team = Days(tmp_path, keep_walls=["b"]).maps(a=ALL)
    team.maps(painted(OFFICE, PALLET, 100), b=EAST).morning().maps(a=ALL, b=NEAR["b"])
    assert (team.levels("a")[PALLET][1:-1, 1:-1] == 100).all()
    team.maps(b=EAST).talk(16)
    assert (team.levels("a")[PALLET] == 0).all()


def test_a_wall_that_was_built_today_is_there_tomorrow(tmp_path):
    team = Days(tmp_path).maps(a=ALL, b=ALL)
    team.morning().maps(painted(OFFICE, PALLET, 100), a=NEAR["a"], b=EAST).morning().maps()
    for name in "ab":
        assert (team.levels(name)[PALLET][1:-1, 1:-1] == 100).all()


@pytest.mark.parametrize(("doors", "level"), [("open", 0), ("shut", 100)])
def test_a_door_that_was_shut_on_some_days_does_not_seal_its_room(tmp_path, doors, level):
    (opened, shut), team = with_a_side_room(), Days(tmp_path, "a", doors=doors)
    for day, cells in enumerate([opened, shut, shut, shut, shut[:, 100:]]):
        a, frame = team.morning().robots["a"], Pose(yaw=day * np.pi / 2)
        a.measure(Raster(cells, CELL, frame.compose(Pose(24.2 - len(cells.T) * CELL))), "map")
        made = team.settle().merged("a").raster
    assert level_at(made, 3, 3.1) == level and level_at(made, 3, 1.5) == 0


def switched_off_in_room(store, number):
    team = Days(store, "a").maps(LIKE, a=ALL)
    team.stands("a", 4.8 * number + 2, 7, 1), team.settle()
    return team


def test_a_robot_that_wakes_among_like_rooms_has_the_building_before_it_moves(tmp_path):
    team = switched_off_in_room(tmp_path, 2)
    team.morning(wakes={"a": Pose(11.63, 6.98, 1.03)}).maps(only_room(2), a=ALL)
    assert (team.levels("a") == LIKE).mean() > 0.99 and team.merged("a").guessed
    team.maps(LIKE, a=(60, 200))
    assert (team.levels("a") == LIKE).mean() > 0.99 and not team.merged("a").guessed


def test_a_robot_that_has_not_moved_is_placed_by_slam_toolbox_s_first_map(tmp_path):
    team = Days(tmp_path, "a").maps(a=ALL)
    team.names("a", "east", 21, 3)
    a = team.settle().morning().robots["a"]
    a.measure(first_map(OFFICE, CELL, DOCKS["a"], 2), "a/map")  # as it is by default
    with pytest.raises(InputError, match="too little wall: drive a metre, or give slam_toolbox"):
        team.settle().goal("a", "east")
    assert "too little wall" in commands.i_am_at(a, "east")

    (ours,) = read_yaml(shipped("slam_toolbox_team_map.yaml")).values()
    beams = int(ours["ros__parameters"].get("min_pass_through", 2))
    team.morning().robots["a"].measure(first_map(OFFICE, CELL, DOCKS["a"], beams), "a/map")
    assert team.settle().goal("a", "east").is_near(Pose(21, 3), 0.25, 0.02)


def test_if_it_was_carried_to_a_like_room_it_is_warned_until_the_walls_overrule_that(tmp_path):
    team = switched_off_in_room(tmp_path, 2)
    team.morning(wakes={"a": Pose(6.8, 7, 1)}).maps(only_room(1), a=ALL)
    assert team.merged("a").guessed
    team.maps(LIKE, a=(0, 150))
    assert (team.levels("a") == LIKE).mean() > 0.99 and not team.merged("a").guessed


def test_i_am_at_places_a_robot_that_was_carried_to_a_like_room(tmp_path):
    team = switched_off_in_room(tmp_path, 2)
    team.names("a", "spare dock", 6.8, 7, 1)
    team.stands("a", 11.6, 7, 1), team.settle()
    team.morning(wakes={"a": Pose(6.8, 7, 1)}).maps(only_room(1), a=ALL)
    assert "walls must agree" in commands.i_am_at(team.robots["a"], "spare dock")
    assert (team.settle().levels("a") == LIKE).mean() > 0.99


def test_the_walls_overrule_i_am_at(tmp_path):
    team = Days(tmp_path, "a").maps(a=ALL)
    team.names("a", "east", 21, 3)
    team.settle().morning().maps(a=(0, 100))
    commands.i_am_at(team.robots["a"], "east")
    assert team.settle().known("a") > 0.995


def test_start_poses_hold_on_later_days_for_robots_that_wake_there(tmp_path):
    """Their maps share no wall, and they were switched off somewhere else."""
    team = Days(tmp_path, "abc", start_poses={name: DOCKS[name] for name in "abc"})
    for _ in range(3):
        team.maps()
        for name in "abc":
            assert team.mates(name).keys() == set("abc") - {name}
            assert all(at.is_near(DOCKS[n], 0.1, 0.02) for n, at in team.mates(name).items())
        team.stands("abc", 3, 3), team.settle().morning()


def test_start_poses_do_not_hold_for_a_robot_that_wakes_elsewhere(tmp_path):
    team = Days(tmp_path, start_poses={name: DOCKS[name] for name in "ab"}).maps()
    team.morning(wakes={"a": DOCKS["c"]}).maps(a=NEAR["c"], b=NEAR["b"])
    assert team.mates("a") == team.mates("b") == {}


def without(name):
    return {other: key for other, key in ROSTER.items() if other != name}


def test_a_retired_robot_s_runs_stay_and_reach_a_new_robot(tmp_path):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    team.names("b", "store room", 21, 3)
    team.settle().morning("ac")
    for one in team.robots.values():
        (losses := Losses(one)).use_roster(without("b"), {"b": ROSTER["b"]})
    team.maps(a=NEAR["a"], c=(40, 145)).settle()
    assert min(map(team.known, "ac")) > 0.995 and losses.lines() == []
    assert team.goal("c", "store room") == pytest.approx((21, 3, 0), abs=0.05)


def test_revoking_drops_a_robot_s_runs_and_says_what_is_lost(tmp_path):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    team.names("b", "store room", 21, 3)
    team.settle().morning().maps()
    (losses := Losses(team.robots["a"])).use_roster(without("b"), {})
    assert 0.6 < team.settle().known("a") < 0.65
    lost, whole = ((OFFICE[:, left:] == 0).sum() * CELL**2 for left in (150, 0))
    assert losses.lines()[0] == (
        "b is revoked: dropped 2 of its runs and the places 'store room', "
        f"and the map has lost {lost:.0f} of its {whole:.0f} m2 of floor"
    )
    assert team.morning("a").maps().known("a") > 0.995  # its key is in the roster again


def test_each_floor_is_an_atlas_of_its_own_and_a_robot_that_takes_the_lift_gets_it(tmp_path):
    """The floors have the same walls, and would be merged without their labels."""
    team, third = Days(tmp_path, floor="1"), painted(OFFICE, PALLET, 100)
    team.robots["b"].own.next_floor = "3"
    team.sees("b", third, EAST), team.maps(a=WEST)
    assert team.known("a") < 0.65 and team.known("b") < 0.75 and team.mates("a") == {}
    team.robots["a"].own.next_floor = "3"
    assert team.settle().robots["a"].own.withheld and team.known("b") < 0.75
    team.frames["a"] = Pose(20.0, 3.0, 1.0)
    team.maps(third, a=(140, WIDTH))
    assert 0.7 < team.known("a") < 0.75 and (team.levels("a")[PALLET][1:-1, 1:-1] == 100).all()
    team.morning("a").maps()
    assert 0.6 < team.known("a") < 0.65 and (team.levels("a")[PALLET] == 0).all()


def test_runs_that_fit_no_other_do_not_pile_up_and_the_least_goes(tmp_path, no_search, monkeypatch):
    team = Days(tmp_path, "a").maps(a=ALL)
    no_search()
    for day in range(MOST_GROUPS + 3):
        a = team.morning().robots["a"]
        a.measure(Raster(room(3 + day / 10, 2), CELL, Pose(100.0 * day + 50)), "map")
        team.run(3, "a")
    assert len(a.holdings.groups) == MOST_GROUPS and len(team.files("a")) < 3 * MOST_GROUPS
    monkeypatch.undo()
    assert team.morning().maps(a=(0, 100)).known("a") > 0.995


class Killed(BaseException):
    pass


@pytest.mark.parametrize("error", [Killed(), OSError(errno.ENOSPC, "No space left")])
def test_a_crash_or_a_full_disk_at_any_write_loses_no_run_and_no_place(
    tmp_path, monkeypatch, error
):
    """On the day in question a run finishes, is laid, and prunes one wholly and one in part."""
    store, kept = tmp_path / "store", tmp_path / "kept"
    team = Days(store, "a").maps(a=ALL)
    team.names("a", "kitchen", 8, 3)
    for columns in (0, 60), (0, 140), (0, 70):
        team.settle().morning().maps(a=columns)
    shutil.copytree(store, kept)
    for last in count():
        shutil.rmtree(store), shutil.copytree(kept, store)
        team.day, writes = 4, count()

        def replace(*paths, real=os.replace, writes=writes, last=last):
            if next(writes) >= last:
                raise error
            real(*paths)

        with monkeypatch.context() as patch, suppress(Killed):
            patch.setattr(os, "replace", replace)
            team.morning().maps(a=(0, 50))
        team.morning().maps(a=(0, 40))
        assert team.known("a") > 0.995 and team.robots["a"].archive.problems() == []
        assert team.goal("a", "kitchen") == pytest.approx((8, 3, 0), abs=0.05)
        if next(writes) <= last:
            break
    assert last > 5


def test_a_robot_that_is_switched_off_in_good_order_loses_nothing(tmp_path):
    team = Days(tmp_path, "a").maps(a=(0, 130))
    for columns in (0, 140), ALL:
        team.sees("a", OFFICE, columns), team.run(1, "a")
    team.robots["a"].switch_off()
    assert team.morning().maps().known("a") > 0.995


def test_a_clock_that_begins_in_1970_every_morning_loses_nothing(tmp_path):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    for _ in range(3):
        team.morning().robots["a"] = robot("a", 10**9, store=tmp_path)
        team.maps()
    assert min(map(team.known, "ab")) > 0.995 and team.mates("b").keys() == {"a"}


def test_only_the_node_is_started_again_and_its_run_goes_on(tmp_path):
    team = Days(tmp_path).maps(a=(0, 100), b=EAST)
    team.restart("a", 1)
    team.maps(a=WEST)
    assert team.known("a") > 0.995 and team.files("b", "*.finished") == []


@pytest.mark.parametrize("kept", [True, False])
def test_a_replaced_robot_s_runs_and_places_stay_unless_its_key_is_revoked(tmp_path, kept):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    team.names("b", "store room", 21, 3)
    team.settle().morning("a")
    keys = ROSTER | {"b": ROSTER["e"]}, {}, {"b": [ROSTER["b"]] * kept}
    Losses(team.robots["a"]).use_roster(*keys)
    assert (team.maps().known("a") > 0.995) == kept
    assert bool(places_of(team.robots["a"].holdings, "")) == kept

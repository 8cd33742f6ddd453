"""Named places, on a team in memory."""

import numpy as np
import pytest

from resilient_field_recovery.cli.main import main
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.team_map import commands
from resilient_field_recovery.team_map.places import poses_of, topic_of
from resilient_field_recovery.wire.tiles.record import MAX_PLACES

from support.buildings import bent, drift, office, striped
from support.days import ALL, DOCKS, NEAR, OFFICE, Days
from support.tiles import WIDTH

WEST, EAST = (0, 150), (70, WIDTH)


@pytest.fixture
def team(tmp_path):
    return Days(tmp_path).maps(a=WEST, b=EAST)


def places(team, name):
    return poses_of(team.robots[name].holdings, team.merged(name))


def refusal(command, robot, text):
    with pytest.raises(InputError) as error:
        command(robot, text)
    return str(error.value)


def test_any_robot_can_be_sent_there_next_week_though_the_run_is_pruned(team):
    assert team.names("a", "kitchen", 8, 3, 1) == "named 'kitchen'"
    for day in range(4):
        team.settle().morning(wakes={"a": Pose(2.0, 8.5, day)}).maps(a=WEST, b=NEAR["b"])
    assert not team.robots["b"].holdings.of("a")[-1].snapshot.tiles
    for name in "ab":
        assert team.goal(name, "kitchen") == pytest.approx((8, 3, 1), abs=0.05)


def test_a_place_follows_each_day_s_bend(tmp_path):
    team, true = Days(tmp_path, "a"), np.array([21 + 13j])
    for day, metres in enumerate([0.9, -0.6, 0.3]):
        a, drawn = team.robots["a"], drift(metres)
        a.measure(bent(OFFICE, drawn, frame=DOCKS["a"]), "map")
        team.settle()
        if not day:
            team.names("a", "far room", drawn(true).item().real, drawn(true).item().imag)
        assert abs(complex(*team.goal("a", "far room")[:2]) - drawn(true).item()) < 0.12
        team.morning()


def test_a_place_moves_with_its_walls_when_slam_closes_a_loop(tmp_path):
    team, true = Days(tmp_path, "a"), np.array([21 + 13j])
    a, there = team.robots["a"], drift(1.2)(true).item()
    a.measure(bent(OFFICE, drift(1.2), frame=DOCKS["a"]), "map")
    team.settle().names("a", "far room", there.real, there.imag, 0.1)
    team.settle(), a.measure(bent(OFFICE, drift(0), frame=DOCKS["a"]), "map")
    assert team.settle().goal("a", "far room") == pytest.approx((21, 13, 0), abs=0.1)
    assert len(a.holdings.runs) == 1


def test_the_last_robot_to_give_a_name_wins_though_its_clock_is_behind(team):
    team.restart("a", hour=5), team.maps(a=WEST)
    team.names("a", "post room", 8, 3)
    assert team.names("b", "post_room", 20, 3).endswith("in place of the one that a named")
    assert list(places(team, "a")) == ["post_room"]
    assert team.goal("a", "post room") == pytest.approx((20, 3, 0), abs=0.05)


def test_a_forgotten_place_stays_so_though_its_robot_was_away(team):
    team.names("a", "kitchen", 8, 3)
    team.settle().morning("b").maps()
    assert commands.forget_place(team.robots["b"], "kitchen") == "forgot 'kitchen'"
    team.settle().morning("ab").maps()
    assert places(team, "a") == places(team, "b") == {}
    team.names("a", "kitchen", 2, 3)
    assert team.goal("b", "kitchen") == pytest.approx((2, 3, 0), abs=0.05)


def test_what_a_distrusted_robot_has_said_of_names_does_not_count(tmp_path):
    team = Days(tmp_path, "abl").maps(a=ALL, b=ALL, l=ALL)
    (
        team.names("a", "kitchen", 8, 3),
        team.names("l", "kitchen", 20, 3),
        team.names("l", "pit", 2, 2),
    )
    assert team.goal("b", "kitchen")[0] == pytest.approx(20, abs=0.05)
    team.sees("l", striped(OFFICE)), team.talk(16)
    assert team.goal("b", "kitchen")[0] == pytest.approx(8, abs=0.05)
    assert "named by l, which is distrusted" in refusal(commands.goal_for, team.robots["b"], "pit")


def test_an_unknown_name_or_a_robot_that_is_not_placed_gets_an_answer_and_no_goal(team):
    a = team.robots["a"]
    assert refusal(commands.goal_for, a, "hall").endswith("unknown place; none has been named")
    team.names("b", "kitchen", 20, 3)
    for command in commands.goal_for, commands.forget_place, commands.i_am_at:
        assert "unknown place; did you mean" in refusal(command, a, "kitchn")
    a = team.settle().morning().settle().robots["a"]
    assert "it has no patch yet" in refusal(commands.goal_for, a, "kitchen")
    assert "no patch yet" in refusal(commands.name_place, a, "hall")
    team.sees("a", office(7), (0, 60)), team.settle()
    assert "this robot is not placed" in refusal(commands.goal_for, a, "kitchen")
    assert "position is not known" in refusal(commands.name_place, a, "hall")
    a.own.next_floor = "2"
    team.settle()
    assert "is on floor '', and this robot on '2'" in refusal(commands.goal_for, a, "kitchen")


@pytest.mark.parametrize(
    "text", ["", " ", "a\nb", "a\0", "x" * 61, "é" * 31, "\u202ex", "x" * 10**6]
)
def test_what_is_no_name(text):
    assert "is no name" in refusal(commands.name_place, None, text)


@pytest.mark.parametrize(
    ("name", "topic"),
    [
        ("Meeting room-2", "Meeting_room_2"),
        ("2nd", "_2nd"),
        ("küche", "k_c3bcche"),
        ("../x", "_2e2e2fx"),
        ("{node}", "_7bnode_7d"),
    ],
)
def test_a_name_s_topic(name, topic):
    assert topic_of(name) == topic


def test_names_are_bounded_and_forgetting_one_makes_room(team):
    a = team.robots["a"]
    for number in range(MAX_PLACES):
        commands.name_place(a, f"desk {number}")
    assert "has named 100 places" in refusal(commands.name_place, a, "one more")
    commands.name_place(a, "desk 3"), commands.forget_place(a, "desk 5")
    commands.name_place(a, "one more")
    assert len(places(team.settle(), "b")) == MAX_PLACES and "desk 5" not in places(team, "b")


def test_the_command_lists_them_in_the_building_s_frame(team, tmp_path, capsys):
    assert main(["places", str(tmp_path)]) == 0 and "No place" in capsys.readouterr().out
    team.names("b", "<b>../küche", *DOCKS["a"].compose(Pose(18, 2, 0.5)))
    team.settle().morning().maps()
    before = {file: file.read_bytes() for file in team.files("a")}
    assert main(["places", str(tmp_path / "a")]) == 0
    name, floor, *numbers, robot, topic = capsys.readouterr().out.splitlines()[1].split()
    assert (name, floor, robot, topic) == ("<b>../küche", "-", "b", f"places/{topic_of(name)}")
    assert list(map(float, numbers)) == pytest.approx([18, 2, 0.5], abs=0.05)
    assert {file: file.read_bytes() for file in team.files("a")} == before
    assert main(["places", str(tmp_path / "a" / "nothing")]) == 2

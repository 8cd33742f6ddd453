"""`check` on team files."""

import json
import os
import shutil
from pathlib import Path

import pytest

from resilient_field_recovery.cli.main import main
from resilient_field_recovery.files import shipped
from resilient_field_recovery.parameters import robot, team_map


@pytest.fixture
def check(capsys):
    """Check a team of a, b and c, whose keys are all here. Returns the problems' messages."""
    main(["keygen", "a", "b", "c"])

    def check(top="keys: keys", a="", b="", c="", flags=()):
        Path("team.yaml").write_text(f"{top}\nrobots: {{a: {{{a}}}, b: {{{b}}}, c: {{{c}}}}}\n")
        capsys.readouterr()
        status = main(["check", "team.yaml", "--json", *flags])
        report = json.loads(capsys.readouterr().out)
        assert status == (not report["holds"]) == bool(report["problems"])
        check.notes = [note["message"] for note in report["notes"]]
        return [problem["message"] for problem in report["problems"]]

    return check


@pytest.mark.parametrize("name", ["team.yaml", "slam_team.yaml"])
@pytest.mark.parametrize("flag", [[], ["--team"]])
def test_the_shipped_teams_lack_only_their_keys(name, flag, capsys):
    shutil.copy(shipped(name), name)
    assert main(["check", *flag, name]) == 1
    assert "keygen" in capsys.readouterr().out
    main(["keygen", "--robots", "3"])
    assert main(["check", *flag, name]) == 0
    assert capsys.readouterr().out.endswith("has nothing that would stop it.\n")
    assert sorted(os.listdir()) == ["keys", name]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"b": "resolution: 0.1"}, "resolution is 0.05 on a, c but 0.1 on b"),
        ({"c": "estimator: relay"}, "estimator is live on a, b but relay on c"),
        ({"a": "frame_id: a/map"}, "frame_id is a/map on a but map on b, c"),
        ({"top": "estimator: relay", "b": "window: 30"}, "set max_patch: 30"),
        ({"b": "rate: 0.1"}, "b sends every 10 s, which is longer than timeout on a, c"),
        ({"top": "window: 200"}, "a, b, c would not start: "),
        ({"top": "roster: keys/roster.yaml"}, "roster is set but key is not"),
        ({"top": "anchor: building"}, "anchor is building, but store is not set"),
        ({"top": "anchor: d"}, "anchor is d, which is not a robot"),
        ({"top": "anchor: a", "c": "anchor: b"}, "anchor is a on a, b but b on c"),
        ({"a": "team_map: true"}, "the team_map node runs on a, but not on b, c"),
        (
            {"a": "neighbours: [b, cc]"},
            "cc, a neighbour of a, is not in the team; did you mean 'c'",
        ),
        ({"top": "neighbours: [a, b]"}, "no way there and back between a, b and c"),
        ({"a": "patch_topic: map"}, "a's map_topic and a's patch_topic are both /a/map"),
        ({"b": "patch_topic: /a/map"}, "a's map_topic and b's patch_topic are both /a/map"),
        ({"a": "map_topic: support"}, "are both /a/support, so each would overwrite"),
        ({"top": "team_map: true", "a": "patch_topic: team_map"}, "are both /a/team_map"),
        ({"top": "slam_toolbox: true", "b": "patch_topic: /a/slam_map"}, "are both /a/slam_map"),
        ({"top": "explore: true", "a": "simulated_robot: true"}, "drives by itself"),
        ({"a": "map_topic: /map", "b": "map_topic: /map"}, "are both /map"),
        ({"a": "scan_topic: /scan", "c": "scan_topic: /scan"}, "are both /scan"),
        ({"a": "odom_topic: my odom"}, "'my odom' is not a ROS topic's name"),
        ({"top": "", "a": "keys: keys", "b": "keys: keys"}, "no key is set for c"),
        ({"b": "key: keys/a.key"}, "a.key is not the key that the roster has for b"),
        (
            {"top": "keys: keys\nkey: keys/a.key"},
            "a.key is not the key that the roster has for b, c",
        ),
        ({"b": "key: team.yaml"}, "not an Ed25519 private key"),
        ({"b": "roster: old.yaml"}, "cannot read"),
    ],
)
def test_a_mistake_is_one_problem(check, entries, message):
    [problem] = check(**entries)
    assert message in problem


@pytest.mark.parametrize(
    "entries",
    [
        {},
        {"a": "patch_topic: map, map_topic: recovered"},
        {"top": "team_map: true\npatch_topic: map", "a": "resolution: 0.1"},
        {"top": "estimator: relay\nmax_patch: 30", "b": "window: 30"},
        {"a": "window: 30, rate: 2"},
        {"a": "neighbours: [/b]", "b": "neighbours: [c]", "c": "neighbours: [a]"},
        {"top": "radio_range: 10"},
        {"top": "anchor: /a\nframe_id: world"},
        {"top": "anchor: building\nstore: store\nframe_id: world"},
    ],
)
def test_a_team_that_works_has_no_problem(check, entries):
    assert check(**entries) == []


def test_what_is_only_unwise_is_a_note(check):
    assert check(top="", b="tolerance: 0") == []
    assert "anyone on the network" in check.notes[0]
    assert check.notes[1] == "tolerance is 20 on a, c but 0 on b"


@pytest.mark.parametrize(
    ("entries", "note"),
    [
        ({"b": "start_pose: [1, 0, 90]"}, "on b, start_pose's yaw is in radians; for 90 degrees"),
        ({"top": "keys: keys\nstart_poses: ['b:1:0:90']"}, "write 1.5708. Did you mean degrees?"),
        ({"top": "keys: keys\nstart_pose: [1, 0, 0]"}, "a, b, c have the same start_pose"),
        ({"top": "keys: keys\npatch_topic: slam", "a": "start_pose: [0, 0, 0]"}, "b, c have no"),
    ],
)
def test_a_doubtful_frame_is_a_note(check, entries, note):
    assert check(**entries) == []
    [said] = check.notes
    assert note in said


def test_the_help_has_the_team_file_before_the_simulator_s_flags(capsys):
    with pytest.raises(SystemExit):
        main(["check", "--help"])
    first, _, rest = capsys.readouterr().out.partition("for a scenario:")
    assert first.startswith("usage: field-recovery check TEAM_FILE") and "--robot NAME" in first
    assert "--estimator" in rest and "--estimator" not in first


def test_a_robot_holds_one_private_key_and_the_place_they_were_made_holds_all(check):
    os.remove("keys/c.key")
    assert "private key is missing for c" in check()[0]
    assert check(flags=["--robot", "a"]) == []
    os.remove("keys/b.key")
    assert check() == []
    assert "keys of b, c are not here, which is right on a" in check.notes[0]
    assert "b's private key" in check(flags=["--robot", "b"])[0]
    os.rename("keys/a.key", "own.key")
    assert "private key is missing for a, b, c" in check()[0]
    assert check(top="keys: keys\nkey: own.key") == []
    assert "is not the key" in check(top="keys: keys\nkey: own.key", flags=["--robot", "b"])[0]


def test_a_robot_that_is_retired_but_still_in_the_team(check):
    main(["keygen", "--retire", "c"])
    assert "has retired c; take it out of the team" in check()[0]


def test_keys_that_are_revoked_unenrolled_or_from_another_run(check):
    main(["keygen", "a", "b", "--out", "other"])
    problems = check(a="roster: other/roster.yaml")
    assert "has no key for c" in problems[0] and "different keys for a, b" in problems[1]
    main(["keygen", "--revoke", "c"])
    shutil.copy("other/b.key", "keys")
    revoked, wrong = check()
    assert "has revoked c" in revoked and "is not the key that the roster has for b" in wrong


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check team.yaml --seed 1", "--seed is for a scenario"),
        ("check paper --team team.yaml", "not both"),
        ("check team.yaml --robot d", "has no robot 'd'"),
        ("check --robot 3", "did you mean '--robots'"),
        ("check keys.yaml", "'robots' must list the team"),
        ("check ros.yaml", "is a ROS parameter file"),
        ("check --team gone.yaml", "cannot read"),
        ("simulate team.yaml", "is a team file, not a scenario"),
    ],
)
def test_bad_input_is_not_a_verdict(words, message, capsys):
    Path("team.yaml").write_text("robots: [a, b]")
    Path("keys.yaml").write_text("keys: keys\nrobots: 2")
    shutil.copy(shipped("robot.yaml"), "ros.yaml")
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


def test_a_team_over_the_limit_is_refused(capsys):
    Path("team.yaml").write_text(f"robots: {[f'r{n}' for n in range(30_000)]}")
    assert main(["check", "team.yaml"]) == 2
    assert "robots: 30,000 is over the limit of 20,000" in capsys.readouterr().err


@pytest.mark.parametrize("top", ["", "team_map: true\nneighbours: [r0]"])
def test_the_work_grows_with_the_team_and_not_with_its_square(top, monkeypatch):
    read = []
    for module in (robot, team_map):
        monkeypatch.setattr(module, "robot_name", lambda name: read.append(name) or name)
    robots = {f"r{n}": {"start_pose": [n, 0, 0]} for n in range(300)}
    Path("team.yaml").write_text(f"{top}\nrobots: {robots}")
    assert main(["check", "team.yaml"]) == 1
    assert len(read) < 10 * len(robots)


def test_a_prior_map_must_be_readable_where_it_is_used(check):
    assert check("keys: keys\nprior_map: floor.yaml") == []
    assert any("prior_map: " in note for note in check.notes)
    assert "prior_map: " in check("keys: keys\nprior_map: floor.yaml", flags=["--robot", "a"])[0]
    Path("floor.yaml").write_text("not a map")
    assert "prior_map: " in check("keys: keys\nprior_map: floor.yaml")[0]


ZENOH = "keys: keys\nlink: zenoh\n"
PORT = "[tcp/10.0.0.1:7450]"


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"a": "link: zenoh"}, "link is zenoh on a but ros on b, c, so they would not hear"),
        ({"top": ZENOH, "c": "team_name: red"}, "team_name is unset on a, b but red on c"),
        ({"top": ZENOH + "connect: " + PORT}, "set listen: [tcp/0.0.0.0:7450]"),
        ({"top": ZENOH + "listen: " + PORT}, "none connects"),
        ({"top": ZENOH, "a": "listen: " + PORT, "b": "connect: " + PORT}, "c would look for the"),
        ({"top": ZENOH + "watchers: [laptop]"}, "has no key for laptop"),
        ({"top": ZENOH, "b": "listen: [7450]"}, "b would not start: listen: '7450' is not"),
    ],
)
def test_links_that_would_not_meet(check, entries, message):
    assert message in check(**entries)[0]


def test_links_that_meet_and_what_they_leave_out(check):
    main(["keygen", "laptop"])
    assert check(ZENOH + "watchers: [laptop]\nanchor: a") == [] == check.notes
    assert check(ZENOH + "connect: " + PORT, a="listen: [tcp/0.0.0.0:7450]") == [] == check.notes
    assert not check(ZENOH + "report: true") and "do not cross Zenoh" in check.notes[0]
    assert not check("keys: keys\nconnect: " + PORT) and "ignoring connect" in check.notes[0]


@pytest.mark.parametrize("text", ["robots: [a]\nwatchers: [a]", "robots: {a: {watchers: [b]}}"])
def test_a_robot_is_no_watcher_and_has_none_of_its_own(text, capsys):
    Path("team.yaml").write_text(text)
    assert (
        main(["check", "team.yaml"]) == 2 and "watchers goes at the top" in capsys.readouterr().err
    )

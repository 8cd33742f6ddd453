"""A roster and a team file that are copied over while nodes run."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.parameters.team_file import TeamFile
from resilient_field_recovery.peers.roster_relay import RosterRelay
from resilient_field_recovery.wire.keys import enrol, start_signing
from resilient_field_recovery.wire.roster import Roster

from support.broadcast import Broadcasts

from support.team_map_nodes import feed, is_whole  # isort: skip

from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.common.reloading import RosterFile
from resilient_field_recovery.ros.explore.node import ExploreNode
from resilient_field_recovery.ros.robot.node import RobotNode
from resilient_field_recovery.ros.team_map.node import TeamMapNode


def team_of(*names):
    enrol(Path("keys"), names)
    Path("team.yaml").write_text(f"keys: keys\nrobots: [{', '.join(names)}]")
    return TeamFile("team.yaml")


def test_a_robot_joins_a_team_that_runs_and_half_copied_files_take_nobody_away(lab, capfd):
    maps, alone = lab.watch("/a/team_map"), team_of("a")
    a = lab.add(TeamMapNode(Options("a", team=alone)))
    feed(lab, "a"), feed(lab, "b")
    lab.add(TeamMapNode(Options("b", team=team_of("a", "b"))))
    lab.until(lambda: is_whole(maps))

    roster = Path("keys/roster.yaml")
    roster.write_text(roster.read_text().partition("  b:")[0])
    lab.logged(capfd, "keeping the old roster")
    Path("team.yaml").write_text("keys: keys\nrobots:\n  - a\n")
    lab.logged(capfd, "the team file has changed")
    assert "b" in a.team.exchange.neighbours() and "b" in a.team.merger.merged.used


def test_the_other_nodes_hear_the_new_robot_too_unless_their_neighbours_were_given(lab):
    team, count = team_of("a", "c"), lab.probe.count_subscribers
    lab.add(ExploreNode(Options("c", {"neighbours": ["c"]}, team)))
    lab.add(ExploreNode(Options("a", team=team))), lab.add(RobotNode(Options("a", team=team)))
    team_of("a", "b", "c")
    lab.until(lambda: count("/a/team_poses/b") and count("/b/state"))
    assert not count("/c/team_poses/b")


def test_a_roster_that_changes_as_it_is_read_is_read_again(monkeypatch):
    enrol(Path(), ["a"])
    file, load = RosterFile("roster.yaml"), Roster.load
    enrol(Path(), ["b"])

    def overtaken(path):
        monkeypatch.setattr(Roster, "load", load)
        half = load(path)
        enrol(Path(), ["c"])
        return half

    monkeypatch.setattr(Roster, "load", overtaken)
    with pytest.raises(InputError, match="still being written"):
        file.refresh()
    assert list(file.keys) == ["a"] and file.refresh() and list(file.keys) == ["a", "b", "c"]


def test_a_robot_that_cannot_write_the_team_s_new_roster_says_so():
    enrol(Path("keys"), ["a"]), start_signing(Path("keys"))
    file = RosterFile(str(shutil.copytree("keys", "robot")) + "/roster.yaml")
    relay, warnings = RosterRelay(air := Broadcasts()), []
    enrol(Path("keys"), ["b"]), shutil.rmtree("robot")
    air.tell_all("rosters", Roster.load(Path("keys/roster.yaml")).packed())
    file.take_from(relay, SimpleNamespace(warn=lambda _, text: warnings.append(text)))
    assert warnings == [file.problem] and "the team has a later one: cannot write" in file.problem

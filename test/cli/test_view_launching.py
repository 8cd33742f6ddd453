"""Which view opens, and in which frame."""

import os
from pathlib import Path

import pytest
import yaml

from resilient_field_recovery.cli.launching.view import view_programs


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """The programs for a team with these settings, and the view that the last of them opens."""
    (tmp_path / "rviz2").touch(0o755)  # only looked for
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def programs(settings, **given):
        team = tmp_path / "team.yaml"
        team.write_text(yaml.safe_dump({"version": 1, "robots": ["tb1", "tb2"]} | settings))
        found = view_programs({"team": str(team)} | given)
        assert all(program.essential for program in found)
        view = yaml.safe_load(Path(found[-1].arguments[1]).read_text())["Visualization Manager"]
        frames = view["Global Options"]["Fixed Frame"], view["Views"]["Current"]["Target Frame"]
        return found, frames

    return programs


def test_a_team_with_slam_is_seen_through_its_first_robot_on_that_robots_tf(launch):
    (viewer,), frames = launch({"team_map": True, "namespaced_tf": True})
    assert viewer.namespace == "tb1" and ("/tf_static", "tf_static") in viewer.remappings
    assert frames == ("tb1/team_view_origin", "tb1/team_view")


def test_a_team_that_reports_gets_a_monitor_and_its_own_frame(launch):
    programs, frames = launch({"report": True, "frame_id": "site"})
    assert [program.label for program in programs] == ["monitor", "rviz2"]
    assert frames == ("site", "field_recovery_monitor")


def test_one_robot_is_seen_in_the_teams_frame(launch):
    (viewer,), frames = launch({"report": True, "frame_id": "site"}, namespace="tb2")
    assert viewer.namespace == "tb2" and frames == ("site", "tb2/window")


def test_a_team_with_a_watcher_is_seen_through_a_node_on_this_computer(launch):
    team = {"link": "zenoh", "watchers": ["laptop"], "report": True}
    (node, viewer), frames = launch(team)
    assert (node.label, node.namespace, viewer.namespace) == ("team_map", "laptop", "laptop")
    assert frames == ("laptop/team_view_origin", "laptop/team_view")
    assert len(launch(team, namespace="tb1")[0]) == 1

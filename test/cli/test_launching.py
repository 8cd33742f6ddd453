"""What the launch files start, without launch_ros."""

import os
import subprocess
from pathlib import Path

import pytest

from resilient_field_recovery import InputError
from resilient_field_recovery.cli.launching import mesh_programs, robot_programs
from resilient_field_recovery.cli.nodes import _use_radio_profile
from resilient_field_recovery.files import shipped
from resilient_field_recovery.ros.parameters import RobotSettings
from resilient_field_recovery.ros.team_file import TeamFile

TEAM = str(shipped("team.yaml"))


def test_the_mesh_command_runs_and_awkward_text_stays_text():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    out = "-a b; $(c) 'd'"
    [program] = mesh_programs({"scenario": "hijack", "robots": "4", "rounds": "2", "out": out})
    subprocess.run([program.executable, *program.arguments], check=True, capture_output=True)
    assert '"estimator": "relay"' in Path(out, "summary.json").read_text()


def test_a_team_file_decides_which_nodes_a_robot_runs():
    [slam] = robot_programs({"team": TEAM})
    assert (slam.namespace, slam.remappings[0]) == ("robot_0", ("patch", "slam_map"))
    robot, scans = robot_programs({"team": TEAM, "namespace": "/robot_2", "memory": "9"})
    assert "--memory=9" in scans.arguments and "--memory=9" not in robot.arguments


def test_a_team_file_gives_each_robot_its_key_and_its_own_settings():
    values = TeamFile(TEAM).values(RobotSettings, "robot_2")
    assert values["key"] == str(Path(TEAM).parent / "keys" / "robot_2.key")
    assert values["start_pose"] == (2, -1, 1.57)
    assert values["neighbours"] == ("robot_0", "robot_1", "robot_2")


@pytest.mark.parametrize(
    ("programs", "given", "message"),
    [
        (mesh_programs, {"attack": "forg"}, "did you mean 'forge'"),
        (mesh_programs, {"rviz": "maybe"}, "true or false"),
        (robot_programs, {"team": TEAM, "namespace": "robot2"}, "did you mean 'robot_2'"),
    ],
)
def test_a_bad_launch_argument_is_caught_before_anything_starts(programs, given, message):
    with pytest.raises(InputError, match=message):
        programs(given)


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, str(shipped("fastdds_radio.xml"))),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, None),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, "mine.xml"),
    ],
)
def test_the_radio_profile_yields_to_the_user(monkeypatch, environment, expected):
    monkeypatch.setattr(os, "environ", dict(environment))
    _use_radio_profile()
    assert os.environ.get("FASTRTPS_DEFAULT_PROFILES_FILE") == expected

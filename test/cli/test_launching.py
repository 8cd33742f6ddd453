"""What the launch files start, without launch_ros."""

import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from resilient_field_recovery import InputError
from resilient_field_recovery.cli.launching.programs import mesh_programs, robot_programs
from resilient_field_recovery.cli.launching.slam import SlamArguments, slam_parameters
from resilient_field_recovery.files import shipped
from resilient_field_recovery.parameters.robot import RobotSettings
from resilient_field_recovery.parameters.team_file import TeamFile
from resilient_field_recovery.parameters.team_map import TeamMapSettings

TEAM, SLAM_TEAM = str(shipped("team.yaml")), str(shipped("slam_team.yaml"))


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
    ("given", "labels"),
    [
        ({"patch_topic": "slam"}, ["robot"]),
        ({"team": SLAM_TEAM}, ["team_map"]),
        ({"store": "maps"}, ["team_map"]),
        ({"team": SLAM_TEAM, "anchor": "robot_1"}, ["robot", "team_map"]),
        ({"team": TEAM, "team_map": "true"}, ["robot", "team_map"]),
        ({"anchor": "robot_1", "team_map": "false"}, ["robot"]),
    ],
)
def test_robot_runs_beside_team_map_only_with_a_frame(given, labels):
    assert [program.label for program in robot_programs(given)] == labels


def test_a_robots_nodes_are_started_again_if_they_fail_but_an_experiment_is_not():
    programs = robot_programs({"scan_topic": "scan", "team_map": "true"})
    assert [program.respawn for program in programs + mesh_programs({})] == [True] * 3 + [False]


def test_side_by_side_the_two_nodes_save_apart():
    robot, team_map = robot_programs({"anchor": "robot_1", "map_file": "floor.yaml"})
    assert "--map-file=floor.yaml" in robot.arguments
    assert "--map-file=floor_team.yaml" in team_map.arguments
    assert dict(team_map.remappings)["save_map"] == "save_team_map"


def test_only_team_map_may_replace_the_prior_and_only_if_told_to():
    Path("robot_0.yaml").write_text("image: robot_0.pgm")
    given = {"anchor": "prior_map", "prior_map": "robot_0.yaml"}
    robot, team_map = robot_programs(given)
    assert "--map-file=robot_0-2.yaml" in robot.arguments
    assert "--map-file=robot_0_team.yaml" in team_map.arguments
    robot, team_map = robot_programs(given | {"map_file": "robot_0.yaml"})
    assert "--map-file=robot_0-2.yaml" in robot.arguments
    assert "--map-file=robot_0.yaml" in team_map.arguments


def test_team_map_is_told_every_start_pose_and_all_its_team_mates():
    Path("team.yaml").write_text(
        "radio_range: 9\nstore: maps\nrobots: {a: {start_pose: [1, -2e-7, 0.5]}, b: {}}"
    )
    settings = TeamMapSettings(**TeamFile("team.yaml").values(TeamMapSettings, "b"))
    assert (settings.known_poses(), settings.links) == ({"a": (1, -2e-7, 0.5)}, ["a", "b"])
    assert settings.store == str(Path("maps").absolute())
    _, team_map = robot_programs({"team": "team.yaml", "namespace": "b", "start_pose": "[3,4,0]"})
    assert "--start-poses=a:1.0:-2e-07:0.5,b:3.0:4.0:0.0" in team_map.arguments


@pytest.mark.parametrize(
    ("given", "frame"), [({"frame_id": "world"}, "world"), ({"store": "s"}, "a/team_view_origin")]
)
def test_rviz_is_given_its_frame_in_the_view_file(monkeypatch, given, frame):
    monkeypatch.setattr(shutil, "which", lambda name: name)
    _, file = robot_programs({"namespace": "a", "rviz": "true"} | given)[-1].arguments
    view = yaml.safe_load(Path(file).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == frame


def test_robot_gets_zenoh_ports_of_its_own_only_beside_team_map():
    given = {"link": "zenoh", "listen": "[tcp/[::]:7450]", "connect": "tcp/a:7451#iface=wlan0"}
    robot, team_map = robot_programs(given | {"anchor": "robot_0"})
    assert {"--listen=tcp/[::]:7550", "--connect=tcp/a:7551#iface=wlan0"} < set(robot.arguments)
    (alone,) = robot_programs(given)
    assert all("--listen=[tcp/[::]:7450]" in one.arguments for one in (team_map, alone))


def test_a_watcher_runs_team_map_alone():
    Path("team.yaml").write_text("{robots: [a], watchers: [laptop], scan_topic: scan, keys: k}")
    (program,) = robot_programs({"team": "team.yaml", "namespace": "laptop"})
    assert program.label == "team_map"
    assert TeamFile("team.yaml").values(TeamMapSettings, "laptop")["key"].endswith("k/laptop.key")


def test_on_the_global_tf_slam_gets_frames_with_the_robots_name():
    assert slam_parameters(SlamArguments()) == shipped("slam_toolbox_team_map.yaml")
    file = slam_parameters(SlamArguments(namespace="/tb3_1", namespaced_tf=False))
    values = yaml.safe_load(file.read_text())["/**/slam_toolbox"]["ros__parameters"]
    frames = [values[f"{name}_frame"] for name in ("map", "odom", "base")]
    assert frames == ["tb3_1/map", "tb3_1/odom", "tb3_1/base_link"]
    assert (values["max_laser_range"], values["map_name"]) == (12.0, "slam_map")


def test_a_users_slam_file_keeps_the_frames_that_have_a_prefix():
    chosen = SlamArguments(namespace="a", namespaced_tf=False, params_file="mine.yaml")
    Path("mine.yaml").write_text("a: {slam_toolbox: {ros__parameters: {odom_frame: x/odom}}}")
    values = yaml.safe_load(slam_parameters(chosen).read_text())["a"]["slam_toolbox"]
    expected = {"odom_frame": "x/odom", "map_frame": "a/map", "base_frame": "a/base_footprint"}
    assert values == {"ros__parameters": expected}
    Path("mine.yaml").write_text("odom_frame: odom")
    with pytest.raises(InputError, match="has no ros__parameters"):
        slam_parameters(chosen)
    Path("mine.yaml").write_bytes(b"# caf\xe9\na: b")
    with pytest.raises(InputError, match="not YAML as ROS reads it"):
        slam_parameters(chosen)


@pytest.mark.parametrize(("more", "window"), [("", 12), ("anchor: a", None)])
def test_window_is_team_map_s_only_where_robot_does_not_run(more, window):
    Path("team.yaml").write_text(f"robots: [a]\nteam_map: true\nwindow: 12\n{more}")
    assert TeamFile("team.yaml").values(TeamMapSettings, "a").get("window") == window
    programs = robot_programs({"team": "team.yaml", "namespace": "a", "window": "9"})
    assert ("window:=0.0" in programs[-1].ros_arguments) == (window is None)

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from resilient_field_recovery.cli.gazebo import gazebo_programs, nav2_includes, slam_includes
from resilient_field_recovery.cli.launching.navigation import NavigationArguments, nav2_parameters
from resilient_field_recovery.errors import InputError

HOSTILE = "a b'\"; touch x #$(touch y): [é]\\"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Enter packages in an ament index of this test's own."""
    pytest.importorskip("ament_index_python", reason="ROS 2 is not installed")
    index = tmp_path / "prefix/share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "prefix"))

    def install(*packages):
        for package in packages or ("ros_gz_sim", "ros_gz_bridge"):
            (index / package).touch()
            (tmp_path / "prefix/share" / package).mkdir()

    return install


def test_without_ros_the_message_names_what_to_install(monkeypatch, tmp_path):
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    with pytest.raises(InputError, match="install ros-jazzy-ros-gz"):
        gazebo_programs({})
    assert not (tmp_path / "results").exists()


def test_a_missing_bridge_is_named(install):
    install("ros_gz_sim")
    with pytest.raises(InputError, match="ros_gz_bridge; install ros-jazzy-ros-gz"):
        gazebo_programs({})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"robots": "0"}, "robots must be from 1 to 64"),
        ({"attackers": "7"}, "only 6 robots"),
        ({"attack": "forge"}, "unknown attack"),
        ({"estimator": "paper"}, "choose from live, relay"),
        ({"map": "none.yaml"}, "cannot read none.yaml"),
        ({"slam": "true", "robots": "13"}, "with slam, robots must be from 1 to 12"),
        ({"slam": "true", "attackers": "5"}, "only 4 robots"),
        ({"slam": "true", "radio_range": "5"}, "radio_range has no effect with slam"),
        ({"explore": "true"}, "explore needs slam; add slam:=true"),
        ({"store": "store"}, "store needs slam"),
        ({"slam": "true", "explore": "true", "nav2": "false"}, "explore needs Nav2"),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(given, cause):
    with pytest.raises(InputError, match=cause):
        gazebo_programs(given)


def test_gazebo_the_bridge_and_the_team_get_the_same_robots(install, tmp_path):
    install()
    gazebo, (bridge, team) = gazebo_programs({"robots": "2", "gui": "true", "out": "run"})
    assert gazebo.file.endswith("share/ros_gz_sim/launch/gz_sim.launch.py")
    assert gazebo.arguments["gz_args"] == f"-r {tmp_path}/run/world.sdf"
    assert len(ElementTree.parse("run/world.sdf").findall(".//sensor")) == 2
    assert (bridge.package, bridge.executable) == ("ros_gz_bridge", "parameter_bridge")
    assert len(yaml.safe_load((tmp_path / "run/bridge.yaml").read_text())) == 1 + 2 * 3
    assert team.arguments[2:] == ["gazebo", "--robots=2", "--out=run"]


def test_an_odd_folder_name_stays_text_for_the_shell_and_for_ros(install, tmp_path):
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    install()
    gazebo, (bridge, _) = gazebo_programs({"out": HOSTILE, "gui": "false"})
    shell = f"printf '%s\\n' {gazebo.arguments['gz_args']}"
    words = subprocess.check_output(shell, shell=True, text=True).splitlines()
    assert words == ["-r", "-s", "--headless-rendering", str(tmp_path / HOSTILE / "world.sdf")]
    rclpy.init(args=["--ros-args", *bridge.ros_arguments])
    try:
        file = rclpy.create_node("bridge").declare_parameter("config_file", "").value
    finally:
        rclpy.shutdown()
    assert file == str(tmp_path / HOSTILE / "bridge.yaml")


@pytest.mark.parametrize("name", ["world.sdf", "walls.stl", "bridge.yaml"])
def test_only_an_earlier_runs_world_and_topics_are_replaced(install, tmp_path, name):
    install()
    gazebo_programs({"robots": "3", "out": "."})
    gazebo_programs({"robots": "2", "out": "."})
    edited = (tmp_path / name).read_text().replace("field_recovery", "mine").replace("scan", "eye")
    (tmp_path / name).write_text(edited)
    with pytest.raises(InputError, match=f"will not replace .*{name}"):
        gazebo_programs({"robots": "2", "out": "."})
    assert (tmp_path / name).read_text() == edited


def test_the_end_of_any_program_ends_the_launch(install, monkeypatch):
    install()
    monkeypatch.setattr("shutil.which", lambda name: name)
    gazebo, programs = gazebo_programs({"robots": "1", "rviz": "true"})
    assert gazebo.arguments["on_exit_shutdown"] == "true"
    assert {p.label: p.essential for p in programs} == {"bridge": True, "team": True, "rviz2": True}


SLAM = "ros_gz_sim", "ros_gz_bridge", "slam_toolbox"


def flags_of(program):
    return dict(word[2:].split("=", 1) for word in program.arguments if word.startswith("--"))


def test_with_slam_each_robot_runs_team_map_with_a_key_and_no_start_pose(install, tmp_path, capsys):
    install(*SLAM)
    _, (_, _, *robots) = gazebo_programs({"slam": "true", "out": HOSTILE})
    names = [f"robot_{index}" for index in range(4)]
    assert [(one.label, one.namespace) for one in robots] == [("team_map", n) for n in names]
    assert [dict(one.remappings)["patch"] for one in robots] == ["slam_map"] * 3 + ["patch"]
    for name, flags in zip(names, map(flags_of, robots), strict=True):
        assert flags.keys() == {"neighbours", "key", "roster", "map-file", "view-range"}
        assert (
            Path(flags["key"]).exists() and flags["map-file"] == f"{tmp_path / HOSTILE / name}.yaml"
        )
    includes = slam_includes({"slam": "true"}, Path("slam.launch.py"))
    assert [include.arguments["namespace"] for include in includes] == names
    assert not slam_includes({}, Path("slam.launch.py"))
    assert "ros-jazzy-navigation2 is not installed" in capsys.readouterr().out


def test_rviz_and_the_planner_are_the_first_robots(install, monkeypatch):
    install(*SLAM, "nav2_planner", "nav2_navfn_planner")
    monkeypatch.setattr("shutil.which", lambda name: name)
    _, programs = gazebo_programs({"slam": "true", "rviz": "true"})
    found = [(one.label, one.namespace) for one in programs if one.package][1:]
    assert found == [("rviz2", "robot_0"), ("planner_server", "robot_0")]
    assert all(one.essential for one in programs)


EXPLORE = {"slam": "true", "explore": "true"}
STOCK = """
collision_monitor: {ros__parameters: {base_frame_id: base_footprint, source_timeout: 1.0}}
controller_server: {ros__parameters: {FollowPath: {plugin: MPPI}}}
local_costmap: {local_costmap: {ros__parameters: {robot_radius: 0.22}}}
global_costmap: {global_costmap: {ros__parameters: {robot_radius: 0.22}}}
"""


def test_with_explore_each_honest_robot_gets_an_explorer_and_a_nav2_that_fits_it(install, tmp_path):
    install(*SLAM, "nav2_bringup", "nav2_planner", "nav2_navfn_planner")
    (stock := tmp_path / "prefix/share/nav2_bringup/params/nav2_params.yaml").parent.mkdir()
    stock.write_text(STOCK)
    given = EXPLORE | {"attackers": "1"}
    _, (_, _, *programs) = gazebo_programs(given)
    assert [one.label for one in programs] == ["team_map", "explore"] * 2 + ["team_map"]
    assert flags_of(programs[1])["return-home"] == "true"

    first, second = (one.arguments for one in nav2_includes(given, Path("navigation.launch.py")))
    assert (first["namespace"], second["namespace"]) == ("robot_0", "robot_1")
    file = nav2_parameters(NavigationArguments(params_file=first["params_file"]), stock)
    nodes = yaml.safe_load(file.read_text())
    monitor = nodes["collision_monitor"]["ros__parameters"]
    assert monitor == {"base_frame_id": "base_link", "source_timeout": 1.0}
    assert "PurePursuit" in nodes["controller_server"]["ros__parameters"]["FollowPath.plugin"]
    for name in "local_costmap", "global_costmap":
        radius = nodes[name][name]["ros__parameters"]["robot_radius"]
        assert radius == float(flags_of(programs[1])["robot-radius"]) > 0.23 + 0.07
    assert not nav2_includes({"slam": "true"}, Path("navigation.launch.py"))


def test_a_store_keeps_the_keys_for_the_next_morning(install, tmp_path):
    install(*SLAM, "nav2_bringup")
    keys = []
    for given in EXPLORE, {"slam": "true", "nav2": "true"}:
        _, (_, _, first, *rest) = gazebo_programs(given | {"store": HOSTILE})
        assert flags_of(first)["store"] == str(tmp_path / HOSTILE)
        keys.append(Path(flags_of(first)["key"]).read_bytes())
    assert keys[0] == keys[1] and [one.label for one in rest] == ["team_map"] * 2


def test_a_missing_nav2_is_named_before_anything_is_written(install, tmp_path):
    install(*SLAM)
    with pytest.raises(InputError, match="nav2_bringup; install ros-jazzy-nav2-bringup"):
        gazebo_programs(EXPLORE | {"store": "store"})
    assert not (tmp_path / "results").exists() and not (tmp_path / "store").exists()


def test_a_missing_slam_toolbox_is_named_before_anything_is_written(install, tmp_path):
    install()
    with pytest.raises(InputError, match="slam_toolbox; install ros-jazzy-slam-toolbox"):
        gazebo_programs({"slam": "true"})
    assert not (tmp_path / "results").exists()


def test_runs_with_and_without_slam_can_share_a_folder(install):
    install(*SLAM)
    for slam, topics in (("false", 3), ("true", 5), ("false", 3)):
        gazebo_programs({"slam": slam, "robots": "2", "out": "."})
        assert len(yaml.safe_load(Path("bridge.yaml").read_text())) == 1 + 2 * topics

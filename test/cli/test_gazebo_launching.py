import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from resilient_field_recovery.cli.gazebo import gazebo_programs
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

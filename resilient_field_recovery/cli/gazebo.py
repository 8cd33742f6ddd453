"""`gazebo`, and what the Gazebo launch file starts."""

import json
import shlex
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import (
    not_ours,
    prepare_folder,
    require_ours,
    user_path,
    vacant,
    write_text,
    write_yaml,
)
from ..lab.gazebo.bridge import bridge_config, is_bridge_config
from ..lab.gazebo.stage import GazeboSettings, Stage, build_stage, gazebo_settings
from ..lab.gazebo.walls import MESH_FILE, MESH_TAG, walls_stl
from ..lab.gazebo.world import WORLD_TAG, world_sdf
from ..lab.scenario import robot_names
from ..settings import setting
from . import keeper
from .launching.gazebo_slam import nav2_file, planner_program, team_map_programs
from .launching.navigation import STOCK
from .launching.programs import Given, Program, Viewer, command, rviz
from .launching.views import temporary_folder
from .nodes import require_ros
from .parser import Parser, given

# For setpriv. A launch that is itself terminated or killed stops nothing, so the kernel has to.
_TETHER = "--pdeathsig", "TERM"
_NAV2 = "ros-jazzy-nav2-bringup"


@dataclass(frozen=True, kw_only=True)
class GazeboArguments(Viewer, GazeboSettings):
    gui: bool = setting(True, "open Gazebo's window; if false, no screen is needed")


class Include(NamedTuple):
    """A launch file, and its arguments."""

    file: str
    arguments: dict[str, str]


def gazebo(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.epilog = "gazebo.launch.py starts this together with Gazebo and the bridge."
    parser.add_settings(GazeboSettings)
    settings = gazebo_settings(GazeboSettings, given(parser.read(words), GazeboSettings))
    stage = build_stage(settings)
    require_ros()
    from ..lab.ros.gazebo import run_team
    from ..lab.ros.slam_team import run_slam_team

    if settings.slam:
        run_slam_team(stage, settings, ros_args)
    else:
        run_team(stage, settings, _folder(settings), ros_args)
    return 0


def gazebo_programs(given: Given) -> tuple[Include, list[Program]]:
    """Write the world and the bridge's topics. Returns Gazebo, and the programs beside it.

    When any of them ends, all end.
    """
    chosen = gazebo_settings(GazeboArguments, given)
    stage = build_stage(chosen)
    simulator = _require("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    _require("ros_gz_bridge")
    if chosen.slam:
        _require("slam_toolbox", "ros-jazzy-slam-toolbox")
        if chosen.nav2:
            _require("nav2_bringup", _NAV2)
        beside = team_map_programs(stage, chosen, rviz=chosen.rviz)
        beside += [] if chosen.nav2 else _planner(stage)
    else:
        clock = ["-p", "use_sim_time:=true"]
        beside = [rviz("team.rviz", ros_arguments=clock)] if chosen.rviz else []
    world, topics = _write(stage, _folder(chosen))

    # ros_gz_sim hands gz_args to a shell, and ROS reads a parameter's value as YAML.
    words = ["-r", *([] if chosen.gui else ["-s", "--headless-rendering"]), str(world)]
    arguments = {"gz_args": shlex.join(words), "on_exit_shutdown": "true"}
    # The launch would signal only that shell, and Gazebo would outlive it. So the shell gives way
    # to the keeper. The launch and then the shell split the prefix, so it is quoted twice.
    keep = shlex.join([sys.executable, "-I", "-S", keeper.__file__])
    arguments |= {"launch-prefix": shlex.join(["exec", keep]), "launch-prefix-filter": ""}
    config = ["-p", f"config_file:={json.dumps(str(topics), ensure_ascii=False)}"]
    bridge = Program("parameter_bridge", [], "bridge", "ros_gz_bridge", ros_arguments=config)
    team = command("gazebo", given, GazeboSettings)
    programs = [bridge, replace(team, label="team"), *beside]
    prefix = shlex.join(["setpriv", *_TETHER]) if shutil.which("setpriv") else None
    bound = [replace(program, essential=True, prefix=prefix) for program in programs]
    return Include(str(simulator), arguments), bound


def slam_includes(given: Given, file: Path) -> list[Include]:
    """With `slam`, this file, which is slam.launch.py, for each robot."""
    chosen = gazebo_settings(GazeboArguments, given)
    return _for_each(robot_names(chosen.robots), file, "slam_toolbox") if chosen.slam else []


def nav2_includes(given: Given, file: Path) -> list[Include]:
    """With `nav2`, this file, which is navigation.launch.py, for each honest robot.

    Each Nav2 is one process, since DDS finds only about 30 on one host.
    """
    chosen = gazebo_settings(GazeboArguments, given)
    if not chosen.nav2:
        return []
    parameters = str(nav2_file(_require("nav2_bringup", _NAV2) / STOCK))
    names = build_stage(chosen).honest
    return _for_each(names, file, "nav2", params_file=parameters, use_composition="true")


def _for_each(robots: list[str], file: Path, label: str, **arguments: str) -> list[Include]:
    arguments["use_sim_time"] = "true"
    if setpriv := shutil.which("setpriv"):  # the log names a process after its first word
        (alias := temporary_folder() / label).symlink_to(setpriv)
        arguments["launch-prefix"] = shlex.join([str(alias), *_TETHER])
    return [Include(str(file), arguments | {"namespace": name}) for name in robots]


def _planner(stage: Stage) -> list[Program]:
    if _share("nav2_planner") and _share("nav2_navfn_planner"):
        return [planner_program(next(iter(stage.starts)))]
    print("No path will be planned, since ros-jazzy-navigation2 is not installed.")
    return []


def _write(stage: Stage, out: Path) -> tuple[Path, Path]:
    world, topics = out / "world.sdf", out / "bridge.yaml"
    require_ours(world, WORLD_TAG)
    require_ours(out / MESH_FILE, MESH_TAG)
    if not (vacant(topics) or is_bridge_config(topics)):
        raise not_ours(topics)
    write_text(world, world_sdf(stage))
    write_text(out / MESH_FILE, walls_stl(stage.truth))
    write_yaml(topics, bridge_config(stage.starts, stage.slam), inline=False)
    return world, topics


def _folder(settings: GazeboSettings) -> Path:
    out = user_path(settings.out).absolute()
    prepare_folder(out)
    return out


def _share(package: str) -> Path | None:
    try:
        from ament_index_python.packages import get_package_share_directory

        return Path(get_package_share_directory(package))
    except (ImportError, KeyError, OSError):  # no ROS; no such package; no ROS sourced
        return None


def _require(package: str, install: str = "ros-jazzy-ros-gz, which brings Gazebo Harmonic") -> Path:
    if not (share := _share(package)):
        raise InputError(f"Gazebo needs the package {package}; install {install}, and source ROS 2")
    return share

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
from ..lab.gazebo.stage import GazeboSettings, build_stage
from ..lab.gazebo.walls import MESH_FILE, MESH_TAG, walls_stl
from ..lab.gazebo.world import WORLD_TAG, world_sdf
from ..settings import build, setting
from . import keeper
from .launching.programs import Given, Program, Viewer, command, rviz
from .nodes import require_ros
from .parser import Parser, given


@dataclass(frozen=True, kw_only=True)
class GazeboArguments(Viewer, GazeboSettings):
    gui: bool = setting(True, "open Gazebo's window; if false, no screen is needed")


class Include(NamedTuple):
    """Another package's launch file, and its arguments."""

    file: str
    arguments: dict[str, str]


def gazebo(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.epilog = "gazebo.launch.py starts this together with Gazebo and the bridge."
    parser.add_settings(GazeboSettings)
    settings = build(GazeboSettings, given(parser.read(words), GazeboSettings))
    stage = build_stage(settings)
    require_ros()
    from ..lab.ros.gazebo import run_team

    run_team(stage, settings, _folder(settings), ros_args)
    return 0


def gazebo_programs(given: Given) -> tuple[Include, list[Program]]:
    """Write the world and the bridge's topics. Returns Gazebo, and the programs beside it.

    When any of them ends, all end.
    """
    chosen = build(GazeboArguments, given)
    stage = build_stage(chosen)
    simulator = _share("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    _share("ros_gz_bridge")
    viewer = [rviz("team.rviz", ros_arguments=["-p", "use_sim_time:=true"])] if chosen.rviz else []

    out = _folder(chosen)
    world, topics = out / "world.sdf", out / "bridge.yaml"
    require_ours(world, WORLD_TAG)
    require_ours(out / MESH_FILE, MESH_TAG)
    if not (vacant(topics) or is_bridge_config(topics)):
        raise not_ours(topics)
    write_text(world, world_sdf(stage))
    write_text(out / MESH_FILE, walls_stl(stage.truth))
    write_yaml(topics, bridge_config(stage.starts), inline=False)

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
    programs = [bridge, replace(team, label="team"), *viewer]
    # A launch that is itself terminated or killed stops nothing, so the kernel has to.
    prefix = "setpriv --pdeathsig TERM" if shutil.which("setpriv") else None
    bound = [replace(program, essential=True, prefix=prefix) for program in programs]
    return Include(str(simulator), arguments), bound


def _folder(settings: GazeboSettings) -> Path:
    out = user_path(settings.out).absolute()
    prepare_folder(out)
    return out


def _share(package: str) -> Path:
    try:
        from ament_index_python.packages import get_package_share_directory

        return Path(get_package_share_directory(package))
    except (ImportError, KeyError, OSError):  # no ROS; no such package; no ROS sourced
        raise InputError(
            f"Gazebo needs the package {package}; install ros-jazzy-ros-gz, which brings Gazebo "
            "Harmonic, and source ROS 2"
        ) from None

"""What the launch files start, worked out by plain functions that need no launch_ros."""

import os
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import shipped, user_path
from ...grid.mapfile import free_map_path, replaces
from ...lab.ros.parameters import MeshSettings
from ...lab.scenario import Scenario, load_scenario
from ...parameters.explore import ExploreSettings
from ...parameters.robot import RobotSettings
from ...parameters.scan_to_patch import ScanSettings
from ...parameters.team_file import (
    ON_TEAM_MAP,
    TeamFile,
    Wiring,
    as_launched,
    named_pose,
    robot_commands,
)
from ...parameters.team_map import TeamMapSettings
from ...settings import build, check_each, declared, setting, subset
from ...wire.fields import robot_name
from .views import view_for

Given = Mapping[str, str]
_PORTS_APART = 100  # not 1, since robots on one host have ports in a row


@dataclass(frozen=True)
class Program:
    """One process for launch_ros to start. When an `essential` one ends, the launch ends."""

    executable: str
    arguments: list[str]
    label: str
    package: str | None = None
    namespace: str | None = None
    remappings: list[tuple[str, str]] = field(default_factory=list)
    ros_arguments: list[str] = field(default_factory=list)
    essential: bool = True
    respawn: bool = False  # start it again if it fails, unless that is for bad input
    prefix: str | None = None  # a command to run it through


@dataclass(frozen=True, kw_only=True)
class Viewer:
    rviz: bool = setting(False, "open RViz")


@dataclass(frozen=True, kw_only=True)
class MeshArguments(Viewer, MeshSettings, Scenario):
    scenario: str = setting("", "a scenario's YAML file, or a shipped one such as floorplan")
    out: str = setting("results", "the folder for the results")


@dataclass(frozen=True, kw_only=True)
class RobotArguments(Viewer, Wiring, RobotSettings, ScanSettings, TeamMapSettings, ExploreSettings):
    namespace: str = setting("robot_0", "the robot's name, unless only one key of `team` is here")
    team: str = setting("", "a team file, or the folder that it is in")
    params_file: str = setting("", "a ROS parameter file, which wins over all else")
    use_sim_time: bool = setting(False, "stamp messages with the time on /clock")

    def __post_init__(self) -> None:
        super().__post_init__()
        started = [name for name in ON_TEAM_MAP if getattr(self, name)]
        if started and self.team_map is False:
            raise InputError(f"{', '.join(ON_TEAM_MAP)} need team_map; leave out team_map:=false")
        if self.simulated_robot and len(started) > 1:
            raise InputError(
                "a simulated robot has its own SLAM and drives by itself; to try slam_toolbox, "
                "Nav2 or explore without robots, use gazebo.launch.py"
            )


def command(name: str, given: Given, *classes: type, first: str = "", **options: Any) -> Program:
    """`field-recovery NAME`, with a flag for each given setting of these classes.

    It runs under this interpreter, since pip and colcon put the script in different places.
    """
    keys = [key for key in given if any(key in declared(cls) for cls in classes)]
    flags = [f"--{key.replace('_', '-')}={given[key]}" for key in keys]
    words = ["-m", "resilient_field_recovery", name, *([first] if first else []), *flags]
    return Program(sys.executable, words, name, **options)


def rviz(config: str | Path, *arguments: str, **options: Any) -> Program:
    if shutil.which("rviz2") is None:
        distribution = os.environ.get("ROS_DISTRO", "jazzy")
        raise InputError(f"rviz:=true needs RViz 2; install ros-{distribution}-rviz2")
    words = ["-d", str(config if isinstance(config, Path) else shipped(config)), *arguments]
    return Program("rviz2", words, "rviz2", package="rviz2", essential=False, **options)


def mesh_programs(given: Given) -> list[Program]:
    """The mesh, or one shard of it, in one process."""
    values = check_each(MeshArguments, given)
    file = values.get("scenario", "")
    load_scenario(file, {key: given[key] for key in given if key in declared(Scenario)})
    viewer = [rviz("team.rviz")] if values.get("rviz") else []
    flags = ({"stay": "true"} if viewer else {}) | dict(given)
    mesh = command(
        "mesh", flags, Scenario, MeshSettings, first=f"--out={values.get('out', 'results')}"
    )
    if file:
        mesh.arguments.append(f"./{file}" if file.startswith("-") else file)
    return [mesh, *viewer]


def _map_files(chosen: RobotArguments, name: str) -> tuple[dict[str, str], dict[str, str]]:
    """The flags that say where `robot` saves, and team_map beside it. Only team_map may replace the
    prior map, and only if `map_file` names it."""
    window = chosen.map_file or f"{name.replace('/', '.')}.yaml"
    team = f"{os.path.splitext(window)[0]}_team.yaml"
    prior = user_path(chosen.prior_map) if chosen.prior_map else None

    def spared(file: str) -> dict[str, str]:
        path = user_path(file)
        return {"map_file": str(free_map_path(path, prior))} if replaces(path, prior) else {}

    if chosen.map_file and spared(window):
        return spared(window), {"map_file": window}
    return spared(window), {"map_file": team} | spared(team)


def _second_ports(chosen: RobotArguments) -> dict[str, str]:
    """The flags that give `robot` Zenoh ports of its own, beside team_map."""
    return {
        name: ",".join(str(e._replace(port=e.port and e.port + _PORTS_APART)) for e in endpoints)
        for name, endpoints in zip(("listen", "connect"), chosen.endpoints(), strict=True)
        if endpoints
    }


def _robot_values(given: Given) -> tuple[str, dict[str, Any]]:
    """The robot's name, and the settings that are given or in its team file."""
    values = check_each(RobotArguments, given)
    name = robot_name(values.get("namespace", RobotArguments.namespace))
    if values.get("team"):
        team = TeamFile(values["team"])
        if "namespace" not in values and len(here := team.with_key_here()) == 1:
            name = here[0]
        values = team.values(RobotArguments, name) | values
    return name, as_launched(values, name)


def _shared_arguments(given: Given) -> tuple[RobotArguments, dict[str, str]]:
    """The robot's settings, and what each launch file that robot.launch.py includes is given."""
    name, values = _robot_values(given)
    chosen = build(RobotArguments, values)
    return chosen, {
        "namespace": name,
        "namespaced_tf": str(chosen.namespaced_tf),
        "use_sim_time": str(chosen.use_sim_time),
    }


def slam_arguments(given: Given) -> dict[str, str] | None:
    """Those of slam.launch.py, if robot.launch.py is to start slam_toolbox."""
    chosen, shared = _shared_arguments(given)
    return shared | {"params_file": chosen.slam_params} if chosen.slam_toolbox else None


def navigation_arguments(given: Given) -> dict[str, str] | None:
    """Those of navigation.launch.py, if robot.launch.py is to start Nav2."""
    chosen, shared = _shared_arguments(given)
    own = {"params_file": chosen.nav2_params, "map_topic": "team_map"}
    return shared | own if chosen.nav2 else None


def robot_programs(given: Given) -> list[Program]:
    """One robot's nodes, and its RViz."""
    name, values = _robot_values(given)
    chosen, commands = build(RobotArguments, values), robot_commands(values, name)
    topics = chosen.remappings
    clock = ["-p", f"use_sim_time:={str(chosen.use_sim_time).lower()}"]
    node = partial(
        command,
        first=f"--team={chosen.team}" if chosen.team else "",
        namespace=name,
        respawn=True,
        ros_arguments=clock + (["--params-file", chosen.params_file] if chosen.params_file else []),
    )
    programs, files = [], _map_files(chosen, name)
    if "robot" in commands:
        flags = {**given, **files[0], **(_second_ports(chosen) if "team_map" in commands else {})}
        programs.append(node("robot", flags, RobotSettings, remappings=topics("robot")))
    if "scan_to_patch" in commands:
        scan = topics("scan_to_patch")
        programs.append(node("scan_to_patch", given, ScanSettings, remappings=scan))
    if "team_map" in commands:
        flags, save = dict(given), []
        if "start_pose" in given:
            starts = *chosen.start_poses, named_pose(name, chosen.start_pose)
            flags["start_poses"] = ",".join(starts if chosen.start_pose else starts[:-1])
        if "robot" in commands:  # which keeps the service's name, and the file's
            flags, save = flags | files[1], [("save_map", "save_team_map")]
        subset(TeamMapSettings, chosen)  # for its checks
        program = node("team_map", flags, TeamMapSettings, remappings=topics("team_map") + save)
        if "robot" in commands and ("window" in given or chosen.params_file):  # it keeps that too
            program = replace(program, ros_arguments=[*program.ros_arguments, "-p", "window:=0.0"])
        programs.append(program)
    if chosen.simulated_robot:
        programs.append(node("simulated_robot", {}, remappings=topics("simulated_robot")))
    if chosen.explore:
        if "robot" not in commands and values.get("window"):
            raise InputError("explore needs the whole map; leave out window")
        # Started again, it would forget a pause and drive off.
        program = node("explore", given, ExploreSettings, remappings=topics("explore"))
        programs.append(replace(program, respawn=False, essential=False))
    if chosen.rviz:
        if "team_map" in commands:
            view = view_for("team_map.rviz", name, frame=f"{name}/team_view_origin")
        else:
            view = view_for("robot.rviz", name, chosen.window, frame=chosen.frame_id)
        where = {"namespace": name, "remappings": [*topics("robot"), ("map", chosen.map_topic)]}
        programs.append(rviz(view, ros_arguments=clock, **where))
    return programs

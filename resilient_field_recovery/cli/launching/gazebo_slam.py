"""What each robot runs under `gazebo.launch.py slam:=true`: the same as a physical one would."""

from pathlib import Path

from ...files import read_yaml, shipped, user_path
from ...lab.gazebo.stage import GazeboSettings, Stage
from ...wire.keys import ROSTER_FILE, enrol, key_file
from .parameter_files import read_parameters
from .programs import Program, robot_programs
from .views import temporary_folder, temporary_yaml

_RADIUS = "0.32"  # metres, as in nav2_gazebo.yaml


def team_map_programs(stage: Stage, chosen: GazeboSettings, *, rviz: bool) -> list[Program]:
    """With RViz on the first robot. None is told a start pose. A store keeps the keys too, since
    what it holds is signed."""
    out, store = (user_path(folder).absolute() for folder in (chosen.out, chosen.store))
    keys, names = store / "keys" if chosen.store else temporary_folder(), list(stage.starts)
    programs = []
    enrol(keys, names)
    view_range = read_yaml(shipped("slam_team.yaml"))["view_range"]
    for name in names:
        given = {
            "namespace": name,
            "team_map": "true",
            "neighbours": ",".join(names),
            "key": str(key_file(keys, name)),
            "roster": str(keys / ROSTER_FILE),
            "patch_topic": "patch" if name in stage.attack_seeds else "slam_map",
            "namespaced_tf": "true",
            "view_range": view_range,
            "use_sim_time": "true",
            "map_file": str(out / f"{name}.yaml"),
            "rviz": str(rviz and name == names[0]),
        }
        if chosen.store:
            given["store"] = str(store)
        if chosen.explore and name in stage.honest:
            given |= {"explore": "true", "return_home": "true", "robot_radius": _RADIUS}
        programs += robot_programs(given)
    return programs


def nav2_file(stock: Path) -> Path:
    """Nav2's parameters for these robots. Of two sections for one node, the later wins."""
    ours = shipped("nav2_gazebo.yaml")
    return temporary_yaml(ours.name, read_parameters(stock) | read_parameters(ours))


def planner_program(robot: str) -> Program:
    files = shipped("nav2_planner.yaml"), shipped("nav2_team_map.yaml")
    words = [word for file in files for word in ("--params-file", str(file))]
    return Program(
        "planner_server",
        [],
        "planner_server",
        "nav2_planner",
        namespace=robot,
        remappings=[(topic, f"/{robot}{topic}") for topic in ("/tf", "/tf_static")],
        ros_arguments=[*words, "-p", "use_sim_time:=true"],
    )

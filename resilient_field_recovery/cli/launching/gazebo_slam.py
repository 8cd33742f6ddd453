"""What each robot runs under `gazebo.launch.py slam:=true`: the same as a physical one would."""

from pathlib import Path

from ...files import read_yaml, shipped
from ...lab.gazebo.stage import Stage
from ...wire.keys import ROSTER_FILE, enrol, key_file
from .programs import Program, robot_programs
from .views import temporary_folder


def team_map_programs(stage: Stage, out: Path, *, rviz: bool) -> list[Program]:
    """With RViz on the first robot. None is told a start pose, and the keys go with this run."""
    keys, names, programs = temporary_folder(), list(stage.starts), []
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
        programs += robot_programs(given)
    return programs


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

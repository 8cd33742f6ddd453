"""The parameters of `map_merge`, which are those of m-explore-ros2's node of that name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..grid.pose import Pose
from ..settings import build, setting
from .merging import MergingSettings

# As m-explore has it, or with dots, as a parameter file's nested keys give it.
INIT_POSE = re.compile(r"(?:(.*)[/.])?map_merge[/.]init_pose_(x|y|z|yaw)")
_NEEDED = "init_pose_x", "init_pose_y", "init_pose_yaw"


@dataclass(frozen=True, kw_only=True)
class MapMergeSettings(MergingSettings):
    merging_rate: float = setting(4.0, "merged maps published a second", 0.001, 100)
    discovery_rate: float = setting(
        0.05, "looks for new robots a second; at least one is made", 0.0, 100
    )
    estimation_rate: float = setting(0.5, "rounds of placing and refining a second", 0.001, 100)
    known_init_poses: bool = setting(True, "use the parameters /ROBOT/map_merge/init_pose_*")
    estimation_confidence: float = setting(1.0, "has no effect; m-explore's files set it")
    robot_map_topic: str = setting("map", "each robot's map, within its namespace")
    robot_map_updates_topic: str = setting("map_updates", "each robot's updates to its map")
    robot_namespace: str = setting("", "merge only topics whose name contains this")
    merged_map_topic: str = setting("map", "where the merged map is published")
    world_frame: str = setting("world", "the frame of the merged map")
    confirmed_only: bool = setting(False, "leave out a map whose place is only tentative")
    map_file: str = setting("", "where save_map writes; merged.yaml in the working folder if empty")


@dataclass(frozen=True, kw_only=True)
class _InitPose:
    init_pose_x: float = setting(0.0, "metres", -1e7, 1e7)
    init_pose_y: float = setting(0.0, "metres", -1e7, 1e7)
    init_pose_z: float = setting(0.0, "metres; has no effect")
    init_pose_yaw: float = setting(0.0, "radians", -1e3, 1e3)


def init_poses(parameters: Mapping[str, Any]) -> tuple[dict[str, Pose], list[str]]:
    """The start poses among a node's parameters by namespace, and warnings of half-given ones."""
    given: dict[str, dict[str, Any]] = {}
    for name, value in parameters.items():
        if found := INIT_POSE.fullmatch(name):
            robot = "/" + (found[1] or "").replace(".", "/").strip("/")
            given.setdefault(robot, {})[f"init_pose_{found[2]}"] = value
    poses, faults = {}, []
    for robot, values in given.items():
        pose = build(_InitPose, values, f"{robot}/map_merge")
        if missing := [part for part in _NEEDED if part not in values]:
            lacks = f"{robot}/map_merge/{missing[0]}"
            faults.append(f"ignoring the start pose of {robot}, since there is no {lacks}")
        else:
            poses[robot] = Pose(pose.init_pose_x, pose.init_pose_y, pose.init_pose_yaw)
    return poses, faults

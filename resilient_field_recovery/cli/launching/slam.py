"""The parameters that `slam.launch.py` gives slam_toolbox."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ...files import read_yaml, shipped, user_path
from ...settings import setting
from ...wire.fields import robot_name
from .views import temporary_yaml

# With slam_toolbox's defaults.
_FRAMES = {"map_frame": "map", "odom_frame": "odom", "base_frame": "base_footprint"}


@dataclass(frozen=True, kw_only=True)
class SlamArguments:
    namespace: str = setting("robot_0", "the robot's name")
    namespaced_tf: bool = setting(
        True, "false if the robot is on the global /tf, with its name before each frame"
    )
    params_file: str = setting(
        "slam_toolbox_team_map.yaml", "slam_toolbox's parameters: your file, or a shipped one"
    )
    use_sim_time: bool = setting(False, "take the time from /clock")


def slam_parameters(chosen: SlamArguments) -> Path:
    """On the global /tf, a copy of the file in which each plain frame has the robot's name."""
    file = user_path(chosen.params_file).absolute()
    file = file if file.is_file() else shipped(chosen.params_file)
    if chosen.namespaced_tf:
        return file
    read_yaml(file)  # for its checks; it reads every value as text, and ROS would not
    try:
        document, name = yaml.safe_load(file.read_bytes()), robot_name(chosen.namespace)
    except yaml.YAMLError as error:
        raise InputError(f"{file} is not YAML as ROS reads it: {error}") from None
    if not (sections := _sections(document)):
        raise InputError(f"{file} has no ros__parameters")
    for key, default in _FRAMES.items():
        for section in [one for one in sections if key in one] or sections:
            frame = str(section.get(key, default))
            section[key] = frame if "/" in frame else f"{name}/{frame}"
    return temporary_yaml(file.name, document)


def _sections(document: dict[str, Any]) -> list[dict[str, Any]]:
    inner = [(key, value) for key, value in document.items() if isinstance(value, dict)]
    return [one for k, v in inner for one in ([v] if k == "ros__parameters" else _sections(v))]

"""The parameters that `slam.launch.py` gives slam_toolbox."""

from dataclasses import dataclass
from pathlib import Path

from ...files import shipped
from ...settings import setting
from ...wire.fields import robot_name
from .parameter_files import located, read_parameters, sections_of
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
    file = located(chosen.params_file)
    file = file if file.is_file() else shipped(chosen.params_file)
    if chosen.namespaced_tf:
        return file
    document, name = read_parameters(file), robot_name(chosen.namespace)
    sections = [section for _, section in sections_of(document)]
    for key, default in _FRAMES.items():
        for section in [one for one in sections if key in one] or sections:
            frame = str(section.get(key, default))
            section[key] = frame if "/" in frame else f"{name}/{frame}"
    return temporary_yaml(file.name, document)

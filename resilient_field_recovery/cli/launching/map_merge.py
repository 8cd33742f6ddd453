"""What `map_merge.launch.py` starts."""

import json
import os
from dataclasses import dataclass

from ...errors import InputError
from ...files import read_yaml, user_path
from ...parameters.map_merge import MapMergeSettings
from ...settings import check_each, declared, setting
from .programs import Given, Program, Viewer, command, rviz
from .views import view_for


@dataclass(frozen=True, kw_only=True)
class MapMergeArguments(Viewer, MapMergeSettings):
    namespace: str = setting("/", "the namespace of the node, and of its tf")
    params_file: str = setting("", "a ROS parameter file, such as m-explore's; arguments win")
    use_sim_time: bool = setting(False, "stamp messages with the time on /clock")


def map_merge_programs(given: Given) -> list[Program]:
    """The node, and its RViz."""
    values = check_each(MapMergeArguments, given)
    words = []
    in_file: dict[str, str] = {}
    if values.get("params_file"):
        file = user_path(values["params_file"])
        if not os.path.isfile(file):
            raise InputError(f"params_file: there is no file {file}")
        words = ["--params-file", str(file)]
        for section in read_yaml(file).values():
            if isinstance(section, dict) and isinstance(section.get("ros__parameters"), dict):
                in_file |= section["ros__parameters"]
    # A file's entry for one node wins over a plain -p, but a named one misses a namespaced node.
    for name, value in values.items():
        if name in declared(MapMergeSettings) or name == "use_sim_time":
            rule = f"{name}:={json.dumps(value)}"
            words += ["-p", rule, "-p", f"map_merge:{rule}"]
    namespace = values.get("namespace", "/")
    tf = [("/tf", "tf"), ("/tf_static", "tf_static")]
    options = {"namespace": namespace, "remappings": tf, "ros_arguments": words, "respawn": True}
    programs = [command("map_merge", {}, **options)]
    if values.get("rviz"):
        shown = in_file | values
        topics = [*tf, ("map", shown.get("merged_map_topic", MapMergeSettings.merged_map_topic))]
        frame = shown.get("world_frame", MapMergeSettings.world_frame)
        view = view_for("map_merge.rviz", frame=frame)
        programs.append(rviz(view, namespace=namespace, remappings=topics))
    return programs

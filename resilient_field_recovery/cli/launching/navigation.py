"""The parameters that `navigation.launch.py` gives Nav2: the user's own, made to fit `team_map`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...settings import setting
from ...wire.fields import robot_name
from .parameter_files import PARAMETERS, located, read_parameters, sections_of
from .views import temporary_yaml

STOCK = Path("params", "nav2_params.yaml")  # in nav2_bringup

_COSTMAPS = "global_costmap", "local_costmap"
_STATIC = "nav2_costmap_2d::StaticLayer"
_DEFAULT_LAYERS = {  # if none are listed
    "static_layer": _STATIC,
    "obstacle_layer": "nav2_costmap_2d::ObstacleLayer",
    "inflation_layer": "nav2_costmap_2d::InflationLayer",
}
_PLACEHOLDER = "<robot_namespace>"  # in Nav2's files for several robots

# The frames that each node reads, with Nav2's defaults, since a file may leave them out.
_BASE = {"robot_base_frame": "base_link", "global_frame": "map"}
_FRAMES = {
    "bt_navigator": _BASE,
    "global_costmap": _BASE,
    "local_costmap": _BASE,
    "behavior_server": _BASE | {"local_frame": "odom"},
    "smoother_server": {"robot_base_frame": "base_link"},
    "route_server": {"base_frame": "base_link", "route_frame": "map", "global_frame": "map"},
    "waypoint_follower": {"global_frame_id": "map"},
    "collision_monitor": {"base_frame_id": "base_footprint", "odom_frame_id": "odom"},
    "docking_server": {"base_frame": "base_link", "fixed_frame": "odom"},
}


@dataclass(frozen=True, kw_only=True)
class NavigationArguments:
    namespace: str = setting("robot_0", "the robot's name")
    params_file: str = setting("", "your Nav2 parameters; if empty, those of nav2_bringup")
    map_topic: str = setting(
        "team_map", "the map to plan on", choices=("team_map", "team_map_with_robots")
    )
    avoid_robots: bool = setting(False, "plan round the team-mates, even those out of sight")
    namespaced_tf: bool = setting(
        True, "false if the robot is on the global /tf, with its name before each frame"
    )
    use_sim_time: bool = setting(False, "take the time from /clock")
    use_composition: bool = setting(False, "run all of Nav2 in one process, which is lighter")


def nav2_parameters(chosen: NavigationArguments, stock: Path) -> Path:
    """A copy of the user's file, or of the `stock` one, for Nav2's own launch file.

    That puts the namespace on top of the file's keys, so the copy has none there.
    """
    file = located(chosen.params_file) if chosen.params_file else stock
    name = robot_name(chosen.namespace)
    nodes: dict[str, dict[str, Any]] = {}
    for path, section in sections_of(read_parameters(file)):
        if node := _node_of(path, name):
            nodes.setdefault(node, {}).update(_flat(section))
    if missing := [node for node in _COSTMAPS if node not in nodes]:
        raise InputError(
            f"{file} has no parameters for {name}'s {missing[0]}; give a whole Nav2 parameter file"
        )
    if chosen.avoid_robots:
        _add_the_robots(nodes["global_costmap"])
    for node in () if chosen.namespaced_tf else _FRAMES:
        nodes[node] = _FRAMES[node] | nodes.get(node, {})
    for node, values in nodes.items():
        for key, value in values.items():
            values[key] = _rewritten(key.rpartition(".")[2], value, node, name, chosen)
    _read_the_map(nodes["global_costmap"], f"/{name}/{chosen.map_topic}", whole=True)
    # The robot's own sensors show it a team-mate sooner than team_map_with_robots does.
    _read_the_map(nodes["local_costmap"], f"/{name}/team_map", whole=False)
    document = {
        node: {node: {PARAMETERS: values}} if node in _COSTMAPS else {PARAMETERS: values}
        for node, values in nodes.items()
    }
    return temporary_yaml("nav2_params.yaml", document)


def _node_of(path: list[str], robot: str) -> str:
    """The node that a section is for, without its namespace. Empty if it is another robot's."""
    *above, node = [word for word in "/".join(path).split("/") if word] or [""]
    above = [word for word in above if word not in (node, "*", "**")]
    return node if "/".join(above) in ("", robot) else ""


def _flat(section: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """By their full names, which ROS joins with dots."""
    values: dict[str, Any] = {}
    for key, value in section.items():
        inner = _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else None
        values |= {f"{prefix}{key}": value} if inner is None else inner
    return values


def _rewritten(key: str, value: Any, node: str, robot: str, chosen: NavigationArguments) -> Any:
    """Every topic goes into the robot's namespace, and every frame gets its name if tf is shared.

    A costmap has a namespace of its own, so its topics must be absolute.
    """
    if key == "use_sim_time":
        return chosen.use_sim_time
    if not (isinstance(value, str) and value):
        return value
    value = value.replace(_PLACEHOLDER, f"/{robot}")
    in_place = value.startswith(f"/{robot}/") or not (value.startswith("/") or node in _COSTMAPS)
    if key.endswith("topic") and not in_place:
        return f"/{robot}/{value.lstrip('/')}"
    if key.endswith(("frame", "frame_id")) and not chosen.namespaced_tf and "/" not in value:
        return f"{robot}/{value}"
    return value


def _layers_of(costmap: dict[str, Any]) -> dict[str, str]:
    """The plugin of each layer, in their order."""
    names = costmap.get("plugins", list(_DEFAULT_LAYERS))
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError("a costmap's plugins must be a list of names, as in [static_layer]")
    return {name: str(costmap.get(f"{name}.plugin", _DEFAULT_LAYERS.get(name))) for name in names}


def _add_the_robots(costmap: dict[str, Any]) -> None:
    """A layer for team_robots, which goes before the inflation.

    It is a layer of its own, since it clears along rays from the robot that pass through walls.
    """
    layers = _layers_of(costmap)
    names = list(layers)
    inflating = [name for name in names if layers[name].endswith("InflationLayer")]
    names.insert(names.index(inflating[0]) if inflating else len(names), "team_robots_layer")
    # Nav2 supplies the plugins of its default layers only if there are no other layers.
    costmap |= {f"{name}.plugin": kind for name, kind in layers.items() if name in _DEFAULT_LAYERS}
    costmap["plugins"] = names
    source = {
        "topic": "team_robots",
        "data_type": "PointCloud2",
        "sensor_frame": costmap.get("robot_base_frame", _BASE["robot_base_frame"]),
        "max_obstacle_height": 2.0,
    }
    layer = {
        "plugin": _DEFAULT_LAYERS["obstacle_layer"],
        "combination_method": 2,  # so that its rays leave unknown space unknown
        "observation_sources": "now lately",
        "now": source | {"obstacle_max_range": 1000.0},
        # Each update clears what the last few seconds' messages have marked, and marks the newest.
        "lately": source
        | {"marking": False, "clearing": True}
        | {"raytrace_max_range": 1000.0, "observation_persistence": 5.0},
    }
    costmap |= _flat({"team_robots_layer": layer})


def _read_the_map(costmap: dict[str, Any], topic: str, *, whole: bool) -> None:
    """Give the first static layer this topic, since one that gets no map stops its costmap.
    The `whole` building needs such a layer, and takes the map's size."""
    layers = _layers_of(costmap)
    static = [name for name, kind in layers.items() if kind.endswith("StaticLayer")]
    if whole and not static:
        static = ["team_map_layer"]
        costmap |= {"plugins": [*static, *layers], "team_map_layer.plugin": _STATIC}
    for layer in static[:1]:
        costmap[f"{layer}.map_topic"] = topic
        costmap[f"{layer}.map_subscribe_transient_local"] = True
    if whole:
        costmap |= {"rolling_window": False, "track_unknown_space": True}

"""What Gazebo's window shows. By default it looks at the origin, a corner of most maps."""

import math
from typing import Any
from xml.etree.ElementTree import Element

from ...grid.mapfile import Map
from ...grid.pose import Pose
from .elements import add

_PITCH = 1.2  # radians below the horizon: steep enough to see robots behind the walls
_TYPES = {bool: "bool", int: "double", str: "string"}
_FLOATING = {"state": "floating", "showTitleBar": False, "resizable": False}
_UNSEEN = _FLOATING | {"width": 5, "height": 5}


def add_window(world: Element, truth: Map) -> None:
    """Naming one plugin turns the default ones off. Users can add those from the window's menu."""
    gui = add(world, "gui")
    scene = {"engine": "ogre2", "scene": "scene", "camera_pose": _camera(truth)}
    scene |= {"ambient_light": (0.4, 0.4, 0.4), "background_color": (0.8, 0.8, 0.8)}
    view = _add_plugin(gui, "MinimalScene", {"state": "docked", "showTitleBar": False}, scene)
    add(view, "title", "3D View")
    for name in ("GzSceneManager", "InteractiveViewControl", "CameraTracking"):
        _add_plugin(gui, name, _UNSEEN)
    for name, side, height, options in (
        ("WorldControl", "left", 72, ("play_pause", "step", "use_event")),
        ("WorldStats", "right", 110, ("sim_time", "real_time_factor")),
    ):
        size = _FLOATING | {"width": 290, "height": height, "z": 1}
        card = _add_plugin(gui, name, size, dict.fromkeys(options, "true"))
        anchors = add(card, "anchors", target="3D View")
        for edge in (side, "bottom"):
            add(anchors, "line", own=edge, target=edge)


def _camera(truth: Map) -> tuple[float, ...]:
    """Above the map's lower edge, with all of it in a view of 90 by 70 degrees or more."""
    depth, width = (cells * truth.resolution for cells in truth.values.shape)
    away = max(0.6 * width, 0.75 * depth) + depth / 2 * math.cos(_PITCH)
    on_map = Pose(width / 2, depth / 2 - away * math.cos(_PITCH), math.pi / 2)
    x, y, yaw = Pose(*truth.origin).compose(on_map)
    return x, y, away * math.sin(_PITCH), 0.0, _PITCH, yaw


def _add_plugin(
    gui: Element, name: str, properties: dict[str, Any], options: Any = None
) -> Element:
    """Returns the element that holds the properties of the plugin's card."""
    card = add(add(gui, "plugin", options, filename=name, name=name), "gz-gui")
    for key, value in properties.items():
        add(card, "property", str(value).lower(), key=key, type=_TYPES[type(value)])
    return card

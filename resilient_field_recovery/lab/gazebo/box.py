"""A box that is dropped into the running world."""

import json
from collections.abc import Iterable
from xml.etree.ElementTree import Element, tostring

import numpy as np

from ...grid.pose import Pose
from ..ways import Ways
from .elements import add, add_solid, placed
from .world import WORLD

_SIDE, _HEIGHT = 0.5, 0.6  # metres; it is higher than the lidars
_AHEAD = 1.8  # metres, in which a robot can turn aside
_ROOM = 1.0  # metres from its middle to any wall or robot, so that a robot gets by
_NEAR = 2.0  # metres from a goal
_BROWN = (0.65, 0.45, 0.2, 1.0)


def place_ahead(ways: Ways, robot: Pose, others: Iterable[Pose], goals: list[int]) -> Pose | None:
    """In front of a robot, if that is open floor near one of these places."""
    spot = robot.compose(Pose(_AHEAD))
    x, y = ways.points[place := ways.nearest(spot.x, spot.y)]
    metres = ways.to(place)[0]
    in_sight = metres[ways.nearest(robot.x, robot.y)] < 1.25 * _AHEAD
    room = min([ways.clearance[place], *(np.hypot(o.x - x, o.y - y) for o in others)])
    return Pose(x, y) if in_sight and room >= _ROOM and metres[goals].min() < _NEAR else None


def drop_command(pose: Pose) -> list[str]:
    """The command that adds the box. It prints `data: true` if Gazebo has taken it."""
    root = Element("sdf", version="1.7")
    model = add(root, "model", {"static": "true", "pose": placed(pose)}, name="box")
    shape = {"box": {"size": (_SIDE, _SIDE, _HEIGHT)}}
    add_solid(add(model, "link", name="box"), "box", placed(Pose(), _HEIGHT / 2), shape, _BROWN)
    request = f"sdf: {json.dumps(tostring(root, encoding='unicode'))}"
    kinds = ["--reqtype", "gz.msgs.EntityFactory", "--reptype", "gz.msgs.Boolean"]
    service = ["-s", f"/world/{WORLD}/create", "--timeout", "10000"]
    return ["gz", "service", *service, *kinds, "--req", request]

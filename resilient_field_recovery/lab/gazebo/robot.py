"""A differential-drive robot with a lidar, made of plain shapes.

As in the simulator, robots neither see nor block each other: the lidar looks over their bodies,
and each has a collision bit of its own. With SLAM they do both, and `odom` comes from the wheels.
"""

import math
from typing import Any
from xml.etree.ElementTree import Element

from ...grid.pose import Pose
from .bridge import topic
from .elements import EVERYTHING, Colour, add, add_solid, add_system, placed

_BODY, _WHEEL, _TRACK, _CASTER = 0.16, 0.06, 0.34, 0.03  # metres: radii, and wheel to wheel
_LIDAR_HEIGHT, _REACH, _NOISE, _BEAMS = 0.4, 8.0, 0.01, 360
_LOW, _TALL = 0.1, 0.46  # metres of body, from 0.04 above the floor
_WEAR = 0.003  # by which one tyre is larger or smaller: odometry is off by half a degree a metre
_POSES = 20  # a second
_BLUE, _RED, _BLACK = (0.12, 0.47, 0.71, 1.0), (0.84, 0.15, 0.16, 1.0), (0.1, 0.1, 0.1, 1.0)


def collision_mask(index: int) -> int:
    """There are sixteen bits, so robots whose numbers are sixteen apart do collide."""
    return 1 << index % 16


def add_robot(
    world: Element, name: str, index: int, start: Pose, *, attacker: bool, slam: bool = False
) -> None:
    """The model's origin is on the floor, under both the axle's middle and the lidar."""
    model = add(world, "model", {"pose": placed(start)}, name=name)
    mask = EVERYTHING if slam else collision_mask(index)
    body = _add_body(model, _RED if attacker else _BLUE, mask, _TALL if slam else _LOW)
    if slam:  # from inside its body, and in its frame, so that it needs no transform of its own
        _add_lidar(body, name, "base_link", _BODY + 0.04)
    else:
        _add_lidar(body, name, f"{name}/lidar", 0.1)
    wear = _WEAR * (-1) ** index * slam
    for side, y, scale in (("left", _TRACK / 2, 1 + wear), ("right", -_TRACK / 2, 1)):
        _add_wheel(model, side, y, _WHEEL * scale, mask)
    drive = {
        "left_joint": "left_axle",
        "right_joint": "right_axle",
        "wheel_separation": _TRACK,
        "wheel_radius": _WHEEL,
        "min_linear_acceleration": -3.0,
        "max_linear_acceleration": 3.0,
        "topic": topic(name, "cmd_vel"),
        "odom_topic": topic(name, "odom" if slam else "wheel_odom"),  # it starts at zero
    }
    if slam:
        drive |= {"tf_topic": topic(name, "tf"), "frame_id": "odom", "child_frame_id": "base_link"}
        drive |= {"odom_publish_frequency": _POSES}
    add_system(model, "diff-drive", "DiffDrive", drive)
    true_pose = {
        "odom_frame": "world" if slam else "map",
        "robot_base_frame": f"{name}/base_link",
        "odom_topic": topic(name, "true_pose" if slam else "odom"),
        "odom_publish_frequency": _POSES,
    }
    add_system(model, "odometry-publisher", "OdometryPublisher", true_pose)


def _inertial(mass: float, radius: float) -> dict[str, Any]:
    """That of a solid ball, which is near enough."""
    moment = 0.4 * mass * radius**2
    inertia = {"ixx": moment, "ixy": 0, "ixz": 0, "iyy": moment, "iyz": 0, "izz": moment}
    return {"mass": mass, "inertia": inertia}


def _add_body(model: Element, colour: Colour, mask: int, height: float) -> Element:
    link = add(model, "link", name="base_link")
    add(link, "inertial", {"pose": placed(Pose(-0.04), _WHEEL)} | _inertial(4.0, _BODY))
    drum = {"cylinder": {"radius": _BODY, "length": height}}
    add_solid(link, "body", placed(Pose(), 0.04 + height / 2), drum, colour, mask)
    # It rests on the rear caster. The front one, just off the floor, catches it when it brakes.
    for name, x, lift in (("rear", -0.13, 0.0), ("front", 0.13, 0.002)):
        pose, ball = placed(Pose(x), _CASTER + lift), {"sphere": {"radius": _CASTER}}
        add_solid(link, name, pose, ball, _BLACK, mask, slippery=True)
    return link


def _add_wheel(model: Element, side: str, y: float, radius: float, mask: int) -> None:
    wheel = {"pose": placed(Pose(0.0, y), _WHEEL), "inertial": _inertial(0.5, _WHEEL)}
    link = add(model, "link", wheel, name=f"{side}_wheel")
    # A ball touches the floor at one point, so the track is the same in every physics engine.
    add_solid(link, "tyre", placed(Pose()), {"sphere": {"radius": radius}}, _BLACK, mask)
    axle = {"parent": "base_link", "child": f"{side}_wheel", "axis": {"xyz": (0, 1, 0)}}
    add(model, "joint", axle, name=f"{side}_axle", type="revolute")


def _add_lidar(link: Element, name: str, frame: str, nearest: float) -> None:
    # Harmonic renders the four sides of a cube, and a beam along one of its edges reads the far end
    # of a side. So the beams lie half a step away from the multiples of 45 degrees.
    last = math.pi - math.pi / _BEAMS
    fan = {"samples": _BEAMS, "resolution": 1, "min_angle": -last, "max_angle": last}
    sensor = {
        "pose": placed(Pose(), _LIDAR_HEIGHT),
        "topic": topic(name, "scan"),
        "gz_frame_id": frame,
        "always_on": "true",
        "update_rate": 10,
        "lidar": {
            "scan": {"horizontal": fan},
            "range": {"min": nearest, "max": _REACH, "resolution": 0.01},
            "noise": {"type": "gaussian", "mean": 0, "stddev": _NOISE},
        },
    }
    add(link, "sensor", sensor, name="lidar", type="gpu_lidar")

"""The kinds of robot that `init` and `add` know, and the team file that they write."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ... import yaml_text
from ...errors import InputError, brief, suggest
from ...parameters.team_file import Wiring
from ...settings import declared

_PORT = 7450  # which firewall.nft lets in


class RobotKind(NamedTuple):
    about: str
    settings: Mapping[str, object]
    drives: bool = True  # whether our launch file can start Nav2 for it


_SLAM = {"slam_toolbox": True, "patch_topic": "slam_map"}
_TURTLEBOT3 = "package://turtlebot3_navigation2/param/{}.yaml"
KINDS = {
    "turtlebot4": RobotKind(
        "a TurtleBot 4, with its name as its namespace",
        _SLAM
        | {"namespaced_tf": True}
        | {"nav2_params": "package://turtlebot4_navigation/config/nav2.yaml"},
    ),
    "burger": RobotKind(
        "a TurtleBot 3 Burger, with its name as its namespace",
        _SLAM | {"nav2_params": _TURTLEBOT3.format("burger")},
    ),
    "waffle_pi": RobotKind(
        "a TurtleBot 3 Waffle Pi, with its name as its namespace",
        _SLAM | {"nav2_params": _TURTLEBOT3.format("waffle_pi")},
    ),
    "generic": RobotKind(
        "any robot that publishes /NAME/scan, /NAME/tf and /NAME/tf_static",
        _SLAM | {"namespaced_tf": True},
    ),
    "own_slam": RobotKind(
        "a robot with no namespace, on which your own SLAM publishes /map",
        {"patch_topic": "/map", "pose_topic": "/pose"},
        drives=False,
    ),
    "simulated": RobotKind(
        "a simulated robot in a generated building, which needs no hardware",
        {"simulated_robot": True, "patch_topic": "slam_map"},
        drives=False,
    ),
}
# Those that some kind sets, with the values that the others leave them at.
_DEFAULTS = {key: declared(Wiring)[key].default for one in KINDS.values() for key in one.settings}

_TEAM = """\
# Your team. docs/reference.md has every setting. After a change, run 'field-recovery init' again,
# copy each folder in robots/ to its robot, and restart the robots.
version: 1
keys: keys                # the folder with the roster and the private keys
everyone_in_roster: true  # so that add, replace and retire need not change this file
store: store              # the folder that keeps the map and its named places overnight
start_together: false     # true if the robots always start within 5 m of each other

# These computers get the map, and have no vote.
{watchers}
# How the robots reach each other. With no addresses, they find each other by multicast.
{link}
# Whether the launch file also starts Nav2, and the explorer, which makes the robot drive.
{driving}
# The kind of robot: {about}.
{settings}
# Settings for one robot alone go under its name, as in "{first}: {{floor: 2}}".
robots:
"""


def kind_named(name: str) -> RobotKind:
    word = name.strip().lower().replace("-", "_")
    if word not in KINDS:
        raise InputError(f"unknown kind {brief(name)}; {suggest(word, KINDS)}")
    return KINDS[word]


def menu() -> str:
    return "\n".join(f"  {name:12}{kind.about}" for name, kind in KINDS.items())


def team_text(
    first: str, kind: RobotKind, watcher: str, hosts: Sequence[str], *, nav2: bool, explore: bool
) -> str:
    """A new team file, with its `first` robot's name in an example."""
    if (nav2 or explore) and not kind.drives:
        raise InputError(
            "--nav2 and --explore need a real robot with its name as its namespace; choose from "
            + ", ".join(name for name, one in KINDS.items() if one.drives)
        )
    link: dict[str, object] = {"link": "zenoh"}
    if hosts:
        link["listen"] = [f"tcp/0.0.0.0:{_PORT}"]
        link["connect"] = [f"tcp/{host}:{_PORT}" for host in hosts]
    parts = {
        "watchers": {"watchers": [watcher]},
        "link": link,
        "driving": {"nav2": nav2 or explore, "explore": explore},
        "settings": dict(kind.settings),
    }
    texts = {name: yaml_text.dump(part, inline=False) for name, part in parts.items()}
    return _TEAM.format(about=kind.about, first=first, **texts)


def differences(kind: RobotKind, present: Mapping[str, object]) -> dict[str, object]:
    """The settings that make a robot with the `present` ones one of this kind."""
    wanted = _DEFAULTS | dict(kind.settings) | {"nav2": bool(present.get("nav2")) and kind.drives}
    wanted |= {} if kind.drives else {"explore": False}
    usual = _DEFAULTS | {"nav2": None, "explore": False}
    return {key: value for key, value in wanted.items() if value != present.get(key, usual[key])}

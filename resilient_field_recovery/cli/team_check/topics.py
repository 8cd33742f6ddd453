"""Topics that collide, as robot.launch.py would connect them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import brief
from .members import Finding, Member, Team

_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


class _Use(NamedTuple):
    robot: str
    role: str  # the setting that names the topic, or what is published there
    topic: str
    writes: bool


def check_topics(team: Team) -> Iterator[Finding]:
    """Apart from links between robots, each topic has one use."""
    first: dict[str, _Use] = {}
    for name, member in team.items():
        for use in _uses(name, member):
            if not _TOPIC.fullmatch(use.topic) and "{" not in use.topic:  # ROS fills in {ns}
                text = f"{name}'s {use.role} {brief(use.topic)} is not a ROS topic's name"
                yield Finding("topics", [name], text)
                continue
            topic = use.topic if use.topic.startswith("/") else f"/{name}/{use.topic}"
            other = first.setdefault(topic, use)
            if other is not use:
                apart = member.settings.link == "zenoh" and other.robot != name
                yield _shared(topic, other, use) if apart else _collision(topic, other, use)


def _uses(name: str, member: Member) -> Iterator[_Use]:
    settings, commands = member
    if "robot" in commands:
        yield _Use(name, "map_topic", settings.map_topic, True)
        yield _Use(name, "state", "state", True)
        if not settings.lockstep:
            yield _Use(name, "support", "support", True)
    if "team_map" in commands:
        yield _Use(name, "team_map", "team_map", True)
        yield _Use(name, "tiles", "tiles", True)
    yield _Use(name, "patch_topic", settings.patch_topic, "scan_to_patch" in commands)
    if "robot" in commands:
        yield _Use(name, "odom_topic", settings.odom_topic, False)
    if "scan_to_patch" in commands:
        yield _Use(name, "scan_topic", settings.scan_topic, False)


def _shared(topic: str, one: _Use, other: _Use) -> Finding:
    """Robots that talk over Zenoh need not share a ROS network."""
    text = (
        f"{one.robot} and {other.robot} both use {topic}, so they must not share a ROS network; "
        "give each a ROS_DOMAIN_ID of its own"
    )
    return Finding("topics", [one.robot, other.robot], text, stops=False)


def _collision(topic: str, one: _Use, other: _Use) -> Finding:
    if one.writes and other.writes:
        outcome = "each would overwrite the other"
    elif one.writes or other.writes:
        outcome = "an output would be read back as an input"
    else:
        outcome = "one source would be taken for both"
    settable = sorted({use.role for use in (one, other) if use.role.endswith("_topic")})
    remedy = f"change {' or '.join(settable)}"
    if one.robot != other.robot:
        remedy = "a name with no slash in front stays in its robot's namespace"
    text = f"{one.robot}'s {one.role} and {other.robot}'s {other.role} are both {topic}"
    robots = list(dict.fromkeys([one.robot, other.robot]))
    return Finding("topics", robots, f"{text}, so {outcome}; {remedy}")

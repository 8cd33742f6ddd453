"""Each robot as the launch file would start it, and what is found about robots."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

from ..launching.programs import RobotArguments

_Value = TypeVar("_Value")
_NAMED = 5  # robots named in one message


class Member(NamedTuple):
    """A robot's settings, and the commands that it runs."""

    settings: RobotArguments
    commands: list[str]


Team = Mapping[str, Member]


class Finding(NamedTuple):
    """A problem that would stop the team or, if not `stops`, a note."""

    subject: str
    robots: list[str]
    message: str
    stops: bool = True


def named(robots: Iterable[str]) -> str:
    """Robots for a message."""
    names = list(robots)
    more = f" and {len(names) - _NAMED} more" if names[_NAMED:] else ""
    return ", ".join(names[:_NAMED]) + more


def grouped(pairs: Iterable[tuple[_Value, str]]) -> dict[_Value, list[str]]:
    """From (value, robot) pairs, the robots that have each value."""
    groups: dict[_Value, list[str]] = {}
    for value, robot in pairs:
        groups.setdefault(value, []).append(robot)
    return groups

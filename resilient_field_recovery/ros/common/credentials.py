"""A robot's key and its boot number."""

from typing import Any

from ...errors import InputError
from ...estimators.agent import Agent, cell_limit
from ...files import ros_folder, user_path
from ...grid.pose import exact_resolution
from ...parameters.robot import RobotSettings
from ...wire.fields import robot_name
from ...wire.frame import Checker, Signer
from ...wire.freshness import WallClock, next_boot
from ...wire.keys import load_key
from .reloading import RosterFile


def note_no_roster(node: Any, *, listening: bool) -> None:
    """A robot that listens to nobody cannot be lied to, and so is only told."""
    text = (
        "unauthenticated: no roster is set, so anyone on the network can speak as any robot; see "
        "'field-recovery keygen'"
    )
    if listening:
        node.get_logger().warning(text)
    else:
        node.get_logger().info(text)


def credentials(
    name: str,
    key_file: str,
    roster: RosterFile | None,
    resolution: float,
    max_cells: int,
    node: str = "",
) -> tuple[Signer, Checker]:
    """What a node signs and checks with. Each `node` of one robot counts its own starts."""
    key = load_key(user_path(key_file)) if key_file else None
    if roster and key and not roster.roster.accepts(name, key):
        raise InputError(
            f"{key_file} is not the key in force for '{name}' (this node's namespace) in "
            f"{roster.path}; check the namespace, or run 'field-recovery keygen {name}'"
        )
    file = f"{name.replace('/', '.')}.{node + '-' if node else ''}boot"
    boot = next_boot(ros_folder() / file)
    resolution = exact_resolution(resolution)
    checker = Checker(resolution, max_cells, *(roster.roster.for_checker() if roster else ()))
    return Signer(robot_name(name), resolution, boot, key), checker


def make_agent(name: str, settings: RobotSettings, roster: RosterFile | None) -> Agent:
    """A physical robot's agent."""
    cells = cell_limit(max(settings.side, settings.patch_side))
    signer, checker = credentials(name, settings.key, roster, settings.resolution, cells)
    clock = WallClock(signer.boot)
    return Agent(settings, signer, checker, settings.side, settings.patch_side, clock)

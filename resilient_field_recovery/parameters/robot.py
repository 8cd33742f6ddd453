"""The parameters of `robot`."""

import math
from dataclasses import dataclass

from .. import limits
from ..errors import InputError
from ..estimators.tuning import Tuning
from ..peers.discovery import MAX_NEIGHBOURS
from ..settings import setting
from ..wire.fields import robot_name
from .link import LinkSettings

# The parameters that name files.
PATHS = ("key", "roster", "map_file", "truth", "store", "prior_map", "nav2_params", "slam_params")


def links_of(neighbours: tuple[str, ...]) -> list[str]:
    """The robots to listen to. They are counted first, since a team file lists all for each."""
    limits.require(len(neighbours), 256, "neighbours")
    return list(dict.fromkeys(robot_name(name) for name in neighbours if name))


def in_degrees(start_pose: tuple[float, ...]) -> str:
    """A warning if a start pose turns by more than a circle."""
    if not start_pose or abs(yaw := start_pose[2]) < 7:
        return ""
    return (
        f"start_pose's yaw is in radians; for {yaw:g} degrees, write {math.radians(yaw):.4f}. "
        "Did you mean degrees?"
    )


@dataclass(frozen=True, kw_only=True)
class Lattice:
    """What a whole team has in common."""

    frame_id: str = setting("map", "the frame that the team shares")
    resolution: float = setting(0.05, "metres a cell; the same for the whole team", 0.001, 100)
    window: float = setting(20.0, "side of a robot's window, in metres", 0.001, 1e6)

    @property
    def side(self) -> int:
        """The window's side in cells."""
        side = max(1, round(self.window / self.resolution))
        limits.require(side, limits.WINDOW_SIDE, "window / resolution, the cells along a side")
        return side


@dataclass(frozen=True, kw_only=True)
class Body:
    """The space that the robot itself takes up."""

    robot_radius: float = setting(
        0.0, "metres around the robot's base that are its own body, and so never a wall", 0, 10
    )


@dataclass(frozen=True, kw_only=True)
class RobotSettings(LinkSettings, Body, Lattice, Tuning):
    """The recovery node."""

    neighbours: tuple[str, ...] = setting((), "namespaces of the robots to listen to")
    radio_range: float = setting(
        0.0, f"also listen to the {MAX_NEIGHBOURS} nearest within this many metres", 0, 1e6
    )
    start_pose: tuple[float, ...] = setting(
        (), "[x, y, yaw] of this robot's own frame in frame_id, where tf2 has none", length=3
    )
    anchor: str = setting("", "the robot whose own map frame is frame_id, as team_map finds it")
    map_topic: str = setting("map", "the topic for the recovered map; no other node may use it")
    graded: bool = setting(False, "publish and save levels 0 to 100, not only -1, 0 and 100")
    key: str = setting("", "this robot's private key file")
    roster: str = setting("", "the team's roster file; read again whenever it changes")
    max_patch: float = setting(
        0.0, "relay: longest side of anyone's patch, in metres; 0 is the window or 20 m", 0, 1e6
    )
    map_file: str = setting("", "where save_map writes; NAME.yaml in the working folder if empty")
    report: bool = setting(False, "tell a monitor of this robot, once a second")

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.require(self.patch_side, limits.WINDOW_SIDE, "max_patch / resolution")
        links_of(self.neighbours)
        self.endpoints()
        if self.anchor:
            robot_name(self.anchor)
        if self.roster and not self.key:
            raise InputError("roster is set but key is not; give this robot's private key file")

    @property
    def links(self) -> list[str]:
        return links_of(self.neighbours)

    @property
    def patch_side(self) -> int:
        usual = max(self.side, min(round(20 / self.resolution), limits.WINDOW_SIDE))
        return max(1, round(self.max_patch / self.resolution)) if self.max_patch else usual

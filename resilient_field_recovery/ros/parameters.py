"""The parameters of each node. This file does not import rclpy, so that flags can come from it."""

import re
from dataclasses import dataclass

from .. import limits
from ..errors import InputError, brief
from ..estimators.discovery import MAX_NEIGHBOURS
from ..estimators.tuning import Tuning
from ..settings import setting
from ..sim.scenario import SENSOR_ATTACKS
from ..wire.fields import robot_name

PATHS = ("key", "roster", "map_file", "truth")  # the parameters that name files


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
class RobotSettings(Lattice, Tuning):
    """The recovery node."""

    neighbours: tuple[str, ...] = setting((), "namespaces of the robots to listen to")
    radio_range: float = setting(
        0.0, f"also listen to the {MAX_NEIGHBOURS} nearest within this many metres", 0, 1e6
    )
    start_pose: tuple[float, ...] = setting(
        (), "[x, y, yaw] of this robot's own frame in frame_id, where tf2 has none", length=3
    )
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
        limits.require(len(self.links), 256, "neighbours")
        if self.roster and not self.key:
            raise InputError("roster is set but key is not; give this robot's private key file")

    @property
    def links(self) -> list[str]:
        return list(dict.fromkeys(robot_name(name) for name in self.neighbours if name))

    @property
    def patch_side(self) -> int:
        usual = max(self.side, min(round(20 / self.resolution), limits.WINDOW_SIDE))
        return max(1, round(self.max_patch / self.resolution)) if self.max_patch else usual


@dataclass(frozen=True, kw_only=True)
class ScanSettings(Lattice):
    """The scan_to_patch node."""

    rate: float = setting(5.0, "patches a second", 0.01, 1000)
    memory: float = setting(30.0, "seconds for which a cell that is out of sight is kept", 1, 1e9)
    sensor_pose: tuple[float, ...] = setting(
        (), "[x, y, yaw] of the lidar on the robot, where tf2 has none", length=3
    )
    clear_on_miss: bool = setting(True, "whether a beam with no return shows free space")


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(Lattice):
    """The monitor node."""

    roster: str = setting("", "the team's roster file")
    graded: bool = setting(False, "publish and save levels 0 to 100, not only -1, 0 and 100")
    map_file: str = setting("team.yaml", "where save_map writes")
    truth: str = setting("", "a Nav2 map to show the error against")
    attackers: tuple[str, ...] = setting((), "robots whose claims to show, besides the distrusted")


@dataclass(frozen=True, kw_only=True)
class AdversarySettings:
    """The adversary node."""

    attack: str = setting("saturate", "what it does to the patch", choices=SENSOR_ATTACKS)
    seed: int = setting(0, "draws the noise and the phantom's place", 0, 2**63 - 1)


@dataclass(frozen=True, kw_only=True)
class MeshSettings:
    """How a scenario is laid over processes."""

    shard: str = setting("0/1", "i/n: run part i of n, counted from 0; part 0 has the monitor")
    stay: bool = setting(False, "keep the nodes up after the last round, until Ctrl-C")
    wait: float = setting(60.0, "seconds a robot waits for a neighbour's frame", 0.1, 86_400)

    @property
    def part(self) -> tuple[int, int]:
        match = re.fullmatch(r"(\d{1,4})/(\d{1,4})", self.shard)
        if not match or int(match[1]) >= int(match[2]):
            raise InputError(f"shard must be i/n with i from 0 to n - 1, not {brief(self.shard)}")
        return int(match[1]), int(match[2])


NODES: dict[str, type] = {
    "robot": RobotSettings,
    "scan_to_patch": ScanSettings,
    "monitor": MonitorSettings,
    "adversary": AdversarySettings,
}

"""One file that describes a physical team. docs/reference.md has the format."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError, suggest
from ..files import beside, read_versioned, user_path
from ..settings import check_each, declared, setting
from ..wire.fields import robot_name
from ..wire.keys import ROSTER_FILE, key_file
from ..wire.roster import Roster
from .explore import ExploreSettings
from .monitor import MonitorSettings
from .robot import PATHS, RobotSettings, links_of
from .scan_to_patch import ScanSettings
from .team_map import TeamMapSettings

TEAM_FILE = "team.yaml"  # its name in a folder
PACKAGE_URL = "package://"  # begins the path of a file in a ROS package's share folder
_LEFT = "it has left the team, and 'field-recovery add' lets it back in"
ON_TEAM_MAP = "simulated_robot", "slam_toolbox", "explore", "nav2"
_NEED_TEAM_MAP = (
    *("store", "bandwidth", "anchor", "prior_map", "watchers", "explore", "nav2", "nav2_params"),
    *("slam_toolbox", "simulated_robot"),
)


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """Which nodes the launch file starts, and the robot's topics that it connects them to."""

    patch_topic: str = setting("patch", "the robot's own map, such as slam_toolbox's")
    scan_topic: str = setting("", "if set, scan_to_patch makes the patch from these scans")
    odom_topic: str = setting("odom", "the robot's odometry")
    pose_topic: str = setting("pose", "where the robot is in its own map, if tf does not say")
    namespaced_tf: bool = setting(False, "whether tf is published inside the robot's namespace")
    team_map: bool | None = setting(
        None, f"start team_map; true if any of these is set: {', '.join(_NEED_TEAM_MAP)}"
    )
    slam_toolbox: bool = setting(False, "start team_map, and slam_toolbox to make its patch")
    slam_params: str = setting("", "your slam_toolbox parameter file; if empty, ours")
    simulated_robot: bool = setting(False, "start team_map, and a simulated robot with its SLAM")
    explore: bool = setting(False, "start team_map and explore, which makes the robot drive")
    nav2: bool = setting(False, "start team_map, and Nav2 on it; true if nav2_params is set")
    nav2_params: str = setting("", "your Nav2 parameter file; if empty, that of nav2_bringup")

    def remappings(self, command: str) -> list[tuple[str, str]]:
        """Each topic of a node that these settings name, and the robot's topic for it."""
        tf = [
            (topic, topic.lstrip("/") if self.namespaced_tf else topic)
            for topic in ("/tf", "/tf_static")
        ]
        inputs = [("patch", self.patch_topic), ("odom", self.odom_topic), *tf]
        pose = ("pose", self.pose_topic)
        return {
            "robot": inputs,
            "scan_to_patch": [*inputs, ("scan", self.scan_topic or "scan")],
            "team_map": [*inputs, pose],
            "explore": [*tf, pose],
            "simulated_robot": [inputs[0], pose],
        }.get(command, [])


@dataclass(frozen=True, kw_only=True)
class _Entry(
    Wiring, RobotSettings, ScanSettings, MonitorSettings, TeamMapSettings, ExploreSettings
):
    """Every key that a team file may hold."""

    keys: str = setting("", "the folder that keygen made")
    everyone_in_roster: bool = setting(False, "the team is all who are in the roster")


def as_launched(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The launch arguments and team file keys that are set, with those that follow from them. A
    watcher, which has the same file, never drives."""
    values = dict(values)
    if name in links_of(values.get("watchers", ())):
        values |= dict.fromkeys(ON_TEAM_MAP, False)
    values.setdefault("nav2", bool(values.get("nav2_params")))
    if values.get("slam_toolbox") and values.get("patch_topic", "patch") == "patch":
        values["patch_topic"] = "slam_map"  # as our parameters for it have it
    return values


def robot_commands(values: Mapping[str, Any], name: str = "") -> list[str]:
    """The nodes that a robot runs, given the launch arguments and team file keys that are set.

    Beside team_map, `robot` runs only if something puts its patch in the team's frame.
    """
    if name in links_of(values.get("watchers", ())):
        return ["team_map"]
    team_map = values.get("team_map")
    if team_map is None:
        team_map = any(values.get(key) for key in _NEED_TEAM_MAP)
    framed = any(values.get(key) for key in ("anchor", "start_pose", "scan_topic"))
    wanted = {
        "robot": framed or not team_map,
        "scan_to_patch": values.get("scan_topic"),
        "team_map": team_map,
    }
    return [name for name, runs in wanted.items() if runs]


def named_pose(robot: str, pose: tuple[float, ...]) -> str:
    """A robot's `start_pose` as an entry of team_map's `start_poses`."""
    return ":".join([robot, *map(str, pose)])


class TeamFile:
    """Settings for all robots at the top, and each robot's own under `robots`.

    With `everyone_in_roster`, the team is `listed_in` the roster too, and those whose keys it has
    ended are `gone`.
    """

    def __init__(self, file: str) -> None:
        """`file` may be the folder that it is in."""
        file = os.path.join(file, TEAM_FILE) if os.path.isdir(user_path(file)) else file
        self.path = user_path(file).absolute()
        document = read_versioned(self.path, limits.TEAM_FILE_ITEMS)
        robots = document.pop("robots", None) or {}
        if isinstance(robots, list) and all(isinstance(name, str) for name in robots):
            robots = dict.fromkeys(robots)
        if not isinstance(robots, dict) or not (robots or "everyone_in_roster" in document):
            raise InputError(
                f"{file}: 'robots' must list the team, as in robots: [robot_0, robot_1]"
            )
        limits.require(len(robots), limits.ROBOTS, f"{file}: robots")
        self._common = self._checked(document, file)
        self._robots = {
            robot_name(name): self._checked(entry or {}, f"{file}: {name}")
            for name, entry in robots.items()
        }
        self.watchers = tuple(links_of(self._common.get("watchers", ())))
        self.listed_in = self._roster_file() if self._common.get("everyone_in_roster") else None
        roster = Roster.load(self.listed_in) if self.listed_in else Roster({}, [])
        self.gone = roster.robots.keys() - roster.accepted().keys()
        enrolled: dict[str, dict[str, Any]] = {
            n: {} for n in roster.robots if n not in self.watchers
        }
        self._robots = {
            n: own for n, own in (enrolled | self._robots).items() if n not in self.gone
        }
        self.watchers = tuple(name for name in self.watchers if name not in self.gone)
        self.names = tuple(self._robots)
        for name, entry in self._robots.items():
            if name in self.watchers or "watchers" in entry:
                raise InputError(
                    f"{file}: {name}: watchers goes at the top of the file, and names computers "
                    "that are not among the robots"
                )
        starts = {n: (self._common | own).get("start_pose") for n, own in self._robots.items()}
        self._starts = tuple(named_pose(name, pose) for name, pose in starts.items() if pose)

    def _roster_file(self) -> Path:
        if roster := self._common.get("roster"):
            return Path(roster)
        if not self._common.get("keys"):
            raise InputError(f"{self.path}: everyone_in_roster needs keys, at the top of the file")
        return Path(self._common["keys"], ROSTER_FILE)

    def with_key_here(self) -> list[str]:
        """The watchers and then the robots whose private keys are on this computer."""
        files = {name: self.values(RobotSettings, name).get("key") for name in self.everyone}
        return [name for name, file in files.items() if file and os.path.exists(file)]

    @property
    def everyone(self) -> tuple[str, ...]:
        return self.watchers + self.names

    def _checked(self, entry: object, source: str) -> dict[str, Any]:
        if not isinstance(entry, dict):
            raise InputError(f"{source}: expected lines of 'key: value'")
        values = check_each(_Entry, entry, source)
        for key in (*PATHS, "keys"):
            if values.get(key) and not values[key].startswith(PACKAGE_URL):
                values[key] = str(beside(self.path, values[key]))
        return values

    def values(self, cls: type, name: str | None) -> dict[str, Any]:
        """What the file says of the settings in `cls`, for one robot or for the team as a whole."""
        if name is not None and name not in self._robots and name not in self.watchers:
            hint = _LEFT if name in self.gone else suggest(name, self.everyone)
            raise InputError(f"{self.path} has no robot '{name}' (this node's namespace); {hint}")
        values = self._common | self._robots.get(name or "", {})
        if values.get("keys"):
            values.setdefault("roster", str(Path(values["keys"]) / ROSTER_FILE))
            values.setdefault("key", str(key_file(Path(values["keys"]), name or "")))
        if not (values.get("radio_range") and "radio_range" in declared(cls)):
            values.setdefault("neighbours", self.names)
        if cls is TeamMapSettings and "robot" in robot_commands(values, name or ""):
            values.pop("window", None)  # it is that node's
        if self._starts:
            values.setdefault("start_poses", self._starts)
        return {key: value for key, value in values.items() if key in declared(cls)}

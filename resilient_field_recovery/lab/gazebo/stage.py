"""What a run in Gazebo consists of: its settings, its map, and where its robots start."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from scipy.spatial import cKDTree

from ...errors import InputError
from ...grid.mapfile import Map
from ...grid.pose import Pose
from ...settings import check_each, setting, subset
from ..build import build_world
from ..ros.parameters import ATTACKS
from ..scenario import Scenario, robot_names
from ..wander import RADIUS
from ..world import DrivenWorld
from .robot import collision_mask

_Settings = TypeVar("_Settings", bound="GazeboSettings")
# Three honest robots outvote a liar, and its stripes leave enough true wall for it to be placed.
_WITH_SLAM: dict[str, Any] = {"robots": 4, "attack": "stripes"}
_WITH_NAV2: dict[str, Any] = {"nav2": True, "robots": 3, "attackers": 0}
_ONLY_WITH_SLAM = "nav2", "explore", "store"
_WITHOUT_SLAM = "estimator", "resolution", "radio_range"
_SLAM_ROBOTS = 12  # each has two processes, and DDS finds only about 30 on one host


@dataclass(frozen=True, kw_only=True)
class GazeboSettings:
    """Every field is a flag and a launch argument."""

    slam: bool = setting(False, "give each robot wheel odometry, slam_toolbox and team_map")
    nav2: bool = setting(False, "with slam: Nav2 drives each robot to the goals that it is given")
    explore: bool = setting(False, "with slam: the robots map the floor on Nav2, and come home")
    store: str = setting(
        "", "with slam: a folder that keeps the building and keys for the next run"
    )
    robots: int = setting(6, "robots in the team; 4 with slam, and 3 with Nav2", 1, 64)
    attackers: int = setting(
        1, "robots that lie: drawn at random, or with slam the last; 0 with Nav2", 0, 64
    )
    attack: str = setting(
        "saturate", "what the attackers do; stripes with slam", choices=(*ATTACKS, "none")
    )
    # The paper's estimator and its baseline are for robots that stand still.
    estimator: str = setting("live", "which estimator runs", choices=("live", "relay"))
    seed: int = setting(2, "draws the floor plan, the places and the attackers", 0, 2**63)
    map: str = setting("", "a Nav2 map's YAML file, in place of the generated floor plan")
    resolution: float = setting(0.1, "metres a cell of the robots' maps", 0.02, 0.5)
    radio_range: float = setting(15.0, "metres within which robots are linked", 0, 1e6)
    out: str = setting("results/gazebo", "the folder for the world and for saved maps")


def gazebo_settings(cls: type[_Settings], given: Mapping[str, Any]) -> _Settings:
    """Settings as people type them, where `slam` and Nav2 bring defaults of their own."""
    values = check_each(cls, given)
    if not values.get("slam"):
        if wanted := [name for name in _ONLY_WITH_SLAM if values.get(name)]:
            raise InputError(f"{wanted[0]} needs slam; add slam:=true")
        return cls(**values)
    if unused := [name for name in _WITHOUT_SLAM if name in values]:
        raise InputError(f"{unused[0]} has no effect with slam; leave one of them out")
    if values.get("robots", 0) > _SLAM_ROBOTS:
        raise InputError(f"with slam, robots must be from 1 to {_SLAM_ROBOTS}")
    if values.get("explore") and values.get("nav2") is False:
        raise InputError("explore needs Nav2; leave out nav2:=false")
    driven = _WITH_NAV2 if values.get("explore") or values.get("nav2") else {}
    return cls(**_WITH_SLAM | driven | values)


@dataclass(frozen=True)
class Stage:
    """`starts` is in the frame `map`, which is Gazebo's world frame. Both go by robot name."""

    truth: Map
    starts: dict[str, Pose]
    attack_seeds: dict[str, int]  # of the attackers alone
    slam: bool = False

    @property
    def honest(self) -> list[str]:
        return [name for name in self.starts if name not in self.attack_seeds]

    @property
    def summary(self) -> str:
        attackers = ", ".join(self.attack_seeds) or "none"
        return f"The team is up. Robots: {len(self.starts)}; attackers: {attackers}."


def build_stage(settings: GazeboSettings) -> Stage:
    """The map, places and attackers that the simulator draws for moving robots with this seed."""
    # The simulator's own windows are not used, so a fine map need not be refused for their size.
    fixed = {"world": "floorplan", "moving": True, "window_cells": 1}
    attack = "none" if settings.attack == "none" else "saturate"  # here it only decides who lies
    scenario = subset(Scenario, settings, attack=attack, **fixed)
    world = build_world(scenario)
    assert isinstance(world, DrivenWorld)
    touching = cKDTree(world.positions * world.resolution).query_pairs(2 * RADIUS)
    if any(settings.slam or collision_mask(a) & collision_mask(b) for a, b in touching):
        raise InputError(f"robots is {settings.robots}, but the map has no room for so many")
    names = robot_names(world.robots)
    # With SLAM the liars come last, since RViz and Nav2 have the first robot.
    lying = sorted(world.compromised) if settings.slam else world.compromised
    return Stage(
        Map(world.truth.values().cells, world.resolution, world.origin),
        {name: world.origin.compose(pose) for name, pose in zip(names, world.poses, strict=True)},
        {name: scenario.attack_seed(i) for i, name in enumerate(names) if lying[i]},
        settings.slam,
    )

"""What a run in Gazebo consists of: its settings, its map, and where its robots start."""

from dataclasses import dataclass

from scipy.spatial import cKDTree

from ...errors import InputError
from ...grid.mapfile import Map
from ...grid.pose import Pose
from ...settings import setting, subset
from ..build import build_world
from ..scenario import SENSOR_ATTACKS, Scenario, robot_names
from ..wander import RADIUS
from ..world import DrivenWorld
from .robot import collision_mask


@dataclass(frozen=True, kw_only=True)
class GazeboSettings:
    """Every field is a flag and a launch argument."""

    robots: int = setting(6, "robots in the team", 1, 64)
    attackers: int = setting(1, "robots whose sensor lies, drawn at random", 0, 64)
    attack: str = setting("saturate", "what the attackers do", choices=(*SENSOR_ATTACKS, "none"))
    # The paper's estimator and its baseline are for robots that stand still.
    estimator: str = setting("live", "which estimator runs", choices=("live", "relay"))
    seed: int = setting(2, "draws the floor plan, the places and the attackers", 0, 2**63)
    map: str = setting("", "a Nav2 map's YAML file, in place of the generated floor plan")
    resolution: float = setting(0.1, "metres a cell of the robots' maps", 0.02, 0.5)
    radio_range: float = setting(15.0, "metres within which robots are linked", 0, 1e6)
    out: str = setting("results/gazebo", "the folder for the world and for saved maps")


@dataclass(frozen=True)
class Stage:
    """`starts` is in the frame `map`, which is Gazebo's world frame. Both go by robot name."""

    truth: Map
    starts: dict[str, Pose]
    attack_seeds: dict[str, int]  # of the attackers alone


def build_stage(settings: GazeboSettings) -> Stage:
    """The map, places and attackers that the simulator draws for moving robots with this seed."""
    # The simulator's own windows are not used, so a fine map need not be refused for their size.
    scenario = subset(Scenario, settings, world="floorplan", moving=True, window_cells=1)
    world = build_world(scenario)
    assert isinstance(world, DrivenWorld)
    touching = cKDTree(world.positions * world.resolution).query_pairs(2 * RADIUS)
    if any(collision_mask(one) & collision_mask(other) for one, other in touching):
        raise InputError(f"robots is {settings.robots}, but the map has no room for so many")
    names = robot_names(world.robots)
    return Stage(
        Map(world.truth.values().cells, world.resolution, world.origin),
        {name: world.origin.compose(pose) for name, pose in zip(names, world.poses, strict=True)},
        {name: scenario.attack_seed(i) for i, name in enumerate(names) if world.compromised[i]},
    )

"""What an experiment consists of. Every field is a scenario key, a flag and a launch argument."""

import enum
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..estimators.tuning import ESTIMATORS, Tuning
from ..files import beside, read_versioned, shipped, user_path
from ..grid.cells import Array
from ..settings import build, check_each, setting

SENSOR_ATTACKS = ("saturate", "erase", "invert", "noise", "phantom")
HIJACK_ATTACKS = ("forge", "equivocate", "impersonate", "replay", "withhold", "flood")


class Stream(enum.IntEnum):
    """What random numbers are for. Each use has its own, so that one cannot shift another."""

    WORLD = 0
    ATTACKERS = 1
    PLACES = 2
    ATTACK = 3
    LIDAR = 4
    KEY = 5


@dataclass(frozen=True, kw_only=True)
class Scenario(Tuning):
    """With nothing set, the paper's experiment. None stands for a value that suits the world."""

    estimator: str = setting("paper", "which estimator runs", choices=ESTIMATORS)
    # Seed 2 is the first whose 45 attackers leave an honest majority on every cell.
    seed: int = setting(2, "draws the world, the attackers and the losses", 0, 2**63)
    rounds: int = setting(200, "rounds to run", 1, limits.ROUNDS)
    robots: int | None = setting(
        None, "robots in the team; 400 if still, 12 if moving, 20 for a log", 1, limits.ROBOTS
    )
    attack: str = setting(
        "saturate", "what the attackers do", choices=(*SENSOR_ATTACKS, *HIJACK_ATTACKS, "none")
    )
    attackers: int | None = setting(
        None,
        "compromised robots, drawn at random; 45 in 400 if still, 1 in 6 moving, 1 in 5 for a log",
        0,
        limits.ROBOTS,
    )
    compromised: tuple[int, ...] = setting(
        (), "the compromised robots by index, in place of a draw", 0, limits.ROBOTS
    )
    loss: float = setting(0.0, "chance that a frame misses a neighbour", 0, 1)
    delay: int = setting(0, "a frame arrives up to this many rounds late", 0, 100)
    partition: tuple[int, ...] = setting(
        (), "rounds [from, until) in which the team's halves are cut off", 0, length=2
    )
    world: str = setting(
        "field", "what is generated, unless a map or a log is given", choices=("field", "floorplan")
    )
    map: str = setting("", "a Nav2 map's YAML file, as the world")
    laser_log: str = setting("", "a CARMEN log, cut into one stretch a robot")
    moving: bool | None = setting(
        None, "whether robots drive about with lidars; true on a floor plan"
    )
    positions: tuple[tuple[int, ...], ...] = setting((), "each robot's first [row, column]")
    resolution: float = setting(0.1, "metres a cell, unless a map sets it", 0.01, 10)
    patch_cells: int | None = setting(
        None,
        "side of a still robot's patch; 37 on the field, scaled on a map",
        1,
        limits.WINDOW_SIDE,
    )
    window_cells: int | None = setting(
        None, "side of a window; about two patches, or 20 m if moving", 1, limits.WINDOW_SIDE
    )
    radio_range: float | None = setting(
        None, "metres within which robots are linked; 1.6 spacings, or 15 if moving", 0, 1e6
    )
    lidar_range: float | None = setting(
        None, "metres that a lidar reaches; 8, or 10 for a log", 0.1, 100
    )
    lidar_noise: float = setting(0.02, "standard deviation of a range, in metres", 0, 1)
    memory: float = setting(30.0, "seconds for which a moving robot's patch keeps a cell", 0, 1e9)
    signed: bool | None = setting(
        None, "whether frames are signed; true for relay and for hijack attacks"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.map and self.laser_log:
            raise InputError("map and laser_log are both set; give one of them")
        if self.moving and (self.laser_log or (self.world == "field" and not self.map)):
            raise InputError("moving robots need walls; set world to floorplan, or give a map")
        if self.compromised and self.attackers not in (None, len(set(self.compromised))):
            raise InputError("attackers and compromised disagree; give one of them")
        if self.partition and self.partition[0] > self.partition[1]:
            raise InputError("partition must be [from, until), the earlier round first")
        if any(len(position) != 2 for position in self.positions):
            raise InputError("positions must be pairs, such as [[10, 12], [10, 30]]")
        if self.positions and (self.laser_log or self.robots not in (None, len(self.positions))):
            raise InputError("positions sets the robots and their places; drop robots or laser_log")

    @property
    def hijacked(self) -> bool:
        """Whether the attackers own their robots, and not only the sensors."""
        return self.attack in HIJACK_ATTACKS

    @property
    def perfect_radio(self) -> bool:
        return not (self.loss or self.delay or self.partition)

    @property
    def authenticated(self) -> bool:
        return self.estimator == "relay" or self.hijacked if self.signed is None else self.signed

    def rng(self, stream: Stream, robot: int = 0) -> np.random.Generator:
        return np.random.default_rng([stream, robot, self.seed])

    def attack_seed(self, robot: int) -> int:
        return int(self.rng(Stream.ATTACK, robot).integers(2**62))

    def draw_compromised(self, robots: int, usual_share: float) -> Array:
        """Which robots are compromised: those named, or a plain draw with no filtering."""
        mask = np.zeros(robots, bool)
        count = round(robots * usual_share) if self.attackers is None else self.attackers
        if count > robots:
            raise InputError(f"attackers is {count}, but there are only {robots} robots")
        if max(self.compromised, default=0) >= robots:
            raise InputError(f"compromised must hold robot indices from 0 to {robots - 1}")
        if self.attack != "none":
            drawn = self.rng(Stream.ATTACKERS).permutation(robots)[:count]
            mask[list(self.compromised) or drawn] = True
        return mask


def load_scenario(file: str = "", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or a shipped one by name, and apply flags on top."""
    given: dict[str, Any] = {}
    overrides = overrides or {}
    if file:
        path = user_path(file)
        if not os.path.exists(path) and path.name == file:
            path = shipped(path.with_suffix(".yaml").name if not path.suffix else file)
        given = {key.replace("-", "_"): value for key, value in read_versioned(path).items()}
        if isinstance(given.get("robots"), (list, dict)):
            raise InputError(f"{path} is a team file, not a scenario; 'check --team' reads those")
        given = {key: value for key, value in given.items() if value not in ("", "~", "null")}
        for key in ("map", "laser_log"):
            if isinstance(given.get(key), str):
                given[key] = str(beside(path, given[key]))
        # A flag replaces whatever the file says on the same matter.
        for matter in (
            {"attackers", "compromised"},
            {"robots", "positions"},
            {"map", "laser_log", "world"},
        ):
            if matter & overrides.keys():
                given = {key: value for key, value in given.items() if key not in matter}
        check_each(Scenario, given, path)
    return build(Scenario, given | dict(overrides))


def robot_names(robots: int) -> list[str]:
    return [f"robot_{index}" for index in range(robots)]

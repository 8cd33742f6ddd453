"""A scenario's robots, for the simulator and the ROS mesh alike."""

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ..estimators.agent import Agent, cell_limit
from ..estimators.graph import largest_eigenvalue
from ..estimators.update import warn_if_unstable
from ..grid.cells import Grid
from ..grid.pose import exact_resolution
from ..wire.frame import Checker, Signer
from ..wire.roster import public_bytes
from .attacks import corrupt
from .hijack import HIJACKERS
from .scenario import SENSOR_ATTACKS, Scenario, Stream, robot_names
from .world import World


class Team:
    """Names, keys and agents. Keys follow from the seed, so they are for experiments only."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self.scenario, self.world = scenario, world
        self.names = robot_names(world.robots)
        self._keys = {
            name: Ed25519PrivateKey.from_private_bytes(scenario.rng(Stream.KEY, robot).bytes(32))
            for robot, name in enumerate(self.names)
            if scenario.authenticated
        }
        roster = {name: public_bytes(key) for name, key in self._keys.items()}
        resolution = exact_resolution(world.resolution)
        self.checker = Checker(resolution, cell_limit(world.window), roster or None)
        if scenario.lockstep:
            warn_if_unstable(scenario, largest_eigenvalue(world.edges, world.robots))

    def agent(self, robot: int, boot: int = 0) -> Agent:
        """A freshly started robot. One whose sensor is attacked is like any other."""
        name, world = self.names[robot], self.world
        kind = HIJACKERS.get(self.scenario.attack, Agent) if world.compromised[robot] else Agent
        signer = Signer(name, self.checker.resolution, boot, self._keys.get(name))
        return kind(self.scenario, signer, self.checker, world.window, world.patch_side)

    def sensor_attacked(self, robot: int) -> bool:
        return bool(self.world.compromised[robot]) and self.scenario.attack in SENSOR_ATTACKS

    def reading(self, robot: int) -> Grid:
        """What the robot's sensor gives it now."""
        patch = self.world.patches[robot]
        if not self.sensor_attacked(robot):
            return patch
        return corrupt(self.scenario.attack, patch, self.scenario.attack_seed(robot))

    def claim(self, robot: int) -> Grid:
        """What the robot would tell a merger that asks for its patch."""
        if self.world.compromised[robot] and self.scenario.attack in ("forge", "equivocate"):
            return corrupt("saturate", self.world.patches[robot])
        return self.reading(robot)

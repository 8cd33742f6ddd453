"""The parameters of the nodes for experiments. This file does not import rclpy."""

import re
from dataclasses import dataclass

from ...errors import InputError, brief
from ...settings import setting
from ..scenario import SENSOR_ATTACKS

ATTACKS = (*SENSOR_ATTACKS, "stripes")  # which needs the metres that only a node has


@dataclass(frozen=True, kw_only=True)
class AdversarySettings:
    """The adversary node."""

    attack: str = setting("saturate", "what it does to the patch", choices=ATTACKS)
    seed: int = setting(0, "draws the noise and the phantom's place", 0, 2**63 - 1)


@dataclass(frozen=True, kw_only=True)
class SimulatedSettings:
    """The simulated robot."""

    speed: float = setting(1.0, "metres a second", 0.01, 10)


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

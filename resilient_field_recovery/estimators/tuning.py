"""The settings of the estimators, shared by a robot's parameters and a scenario's keys."""

from dataclasses import dataclass
from functools import cached_property

from ..errors import InputError
from ..grid.visibility import VIEW_RANGE
from ..settings import declared, setting
from ..voting.tolerance import TOLERANCE
from ..wire.bundle import MAX_DETOUR
from .vote.tolerance import LEVELS, Tolerance

ESTIMATORS = ("paper", "cirfe", "live", "relay")


@dataclass(frozen=True, kw_only=True)
class Gains:
    """The paper's hyperparameters, with the values of its experiment."""

    innovation_gain: float = setting(1.0, "paper: a", 1e-9, 1e3)
    innovation_decay: float = setting(0.26, "paper: tau1", 0, 1)
    consensus_gain: float = setting(0.084, "paper: b", 1e-9, 1e3)
    consensus_decay: float = setting(0.001, "paper: tau2", 0, 1)
    threshold: float = setting(
        40.0, "paper: Gamma; live: the constant threshold (scale of 0 to 255)", 1e-9, 1e9
    )
    threshold_decay: float = setting(0.25, "paper: tau_gamma", 0, 1)

    @cached_property
    def hyperparameters(self) -> tuple[float, ...]:
        """a, tau1, b, tau2, Gamma, tau_gamma."""
        return tuple(getattr(self, name) for name in declared(Gains))

    def __post_init__(self) -> None:
        tau1, tau2 = self.innovation_decay, self.consensus_decay
        if not 0 < tau2 < tau1 < 1:
            raise InputError(
                "the paper needs 0 < consensus_decay < innovation_decay < 1 (tau2, tau1), "
                f"but they are {tau2:g} and {tau1:g}"
            )
        if not 0 < self.threshold_decay < tau1 - tau2:
            raise InputError(
                "the paper needs 0 < threshold_decay < innovation_decay - consensus_decay "
                f"(tau_gamma < tau1 - tau2), but {self.threshold_decay:g} is not in "
                f"(0, {tau1 - tau2:g})"
            )


@dataclass(frozen=True, kw_only=True)
class Tuning(Gains):
    """Which estimator runs, and how."""

    estimator: str = setting("live", "which estimator runs", choices=ESTIMATORS)
    rate: float = setting(5.0, "rounds a second", 0.01, 1000)
    timeout: float = setting(5.0, "seconds of silence after which a neighbour is gone", 0.01, 3600)
    tolerance: int = setting(
        LEVELS, "live, relay: two readings agree if they differ by at most this (of 100)", 0, 49
    )
    pose_tolerance: float = setting(
        TOLERANCE, "live, relay: two walls are the same one if at most this many metres apart", 0, 5
    )
    view_range: float = setting(
        VIEW_RANGE, "metres within which a robot's map follows what its lidar sees", 0, 1000
    )
    drop_contradicted: bool = setting(
        True, "relay: drop robots that the others contradict; if false, only proven cheats"
    )
    lifetime: float = setting(30.0, "relay: seconds a patch counts unless renewed", 0.1, 86_400)
    detour: int = setting(
        2, "relay: hops a patch travels beyond the robots that need it", 0, MAX_DETOUR
    )

    @property
    def lockstep(self) -> bool:
        """Whether the estimator is the paper's, or its baseline."""
        return self.estimator in ("paper", "cirfe")

    @property
    def patience(self) -> int:
        """`timeout` in rounds."""
        return max(3, round(self.timeout * self.rate))

    def tolerated(self, resolution: float) -> Tolerance:
        return Tolerance(resolution, self.tolerance, self.pose_tolerance)

"""The paper's update, for grid windows and for its general model alike."""

import functools
import logging
from typing import Any, Protocol

import numpy as np

from ..grid.cells import Array
from .tuning import Gains

_log = logging.getLogger(__name__)


class Neighbours(Protocol):
    """The states that a robot received in this round."""

    def pull(self, state: Array, gain: float) -> Array:
        """x - gain * sum(x^p - x^c), each term censored to what both robots want."""


class Sensor(Protocol):
    """A robot's measurement y_n and its matrix H_n^c."""

    def residual(self, state: Array) -> Array:
        """y - H x."""

    def add(self, state: Array, innovation: Array) -> None:
        """x += H^T innovation."""


@functools.lru_cache(maxsize=64)
def _gains_at(t: int, dtype: Any, *hyperparameters: float) -> tuple[Array, float, Array, Array]:
    """alpha_t, beta_t, -gamma_t and gamma_t.

    As arrays, made once for a whole team: NumPy takes as long over a float as over a patch.
    """
    a, tau1, b, tau2, big_gamma, tau_gamma = hyperparameters
    gamma = np.array(big_gamma / (t + 1) ** tau_gamma, dtype)
    return np.array(a / (t + 1) ** tau1, dtype), b / (t + 1) ** tau2, np.array(-gamma), gamma


def update(
    state: Array, heard: Neighbours, sensor: Sensor, gains: Gains, t: int, *, clip: bool
) -> Array:
    """x_n(t + 1) from x_n(t). Without `clip` this is CIRFE, the paper's baseline."""
    innovation_gain, consensus_gain, low, high = _gains_at(t, state.dtype, *gains.hyperparameters)
    # Step 1, communication, has filled `heard`.
    # Step 2, censorship, and the consensus term of step 3.
    result = heard.pull(state, consensus_gain)
    # Step 3, the innovation. K_n(t) times the residual is the residual clipped at the threshold.
    residual = sensor.residual(state)
    if clip:
        residual.clip(low, high, residual)
    residual *= innovation_gain
    sensor.add(result, residual)
    return result


def warn_if_unstable(gains: Gains, largest_eigenvalue: float) -> None:
    """Consensus diverges when b times the Laplacian's largest eigenvalue reaches 2."""
    if gains.consensus_gain * largest_eigenvalue >= 2:
        _log.warning(
            "consensus_gain %g is unstable on this graph, whose Laplacian has an eigenvalue of "
            "%.3g or more; use about %.2g",
            gains.consensus_gain,
            largest_eigenvalue,
            1 / largest_eigenvalue,
        )

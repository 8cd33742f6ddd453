"""The paper's update, for grid windows and for its general model alike."""

import functools
import logging
from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..grid.cells import Array
from .tuning import Gains

_log = logging.getLogger(__name__)

# A neighbour's state, and where the components that both robots want lie in ours and in theirs.
Heard = tuple[Array, tuple[Any, Any]]


class Sensor(Protocol):
    """A robot's measurement y_n and its matrix H_n^c."""

    def residual(self, state: Array) -> Array:
        """y - H x."""

    def add(self, state: Array, innovation: Array) -> None:
        """x += H^T innovation."""


class _Gains(NamedTuple):
    innovation: Array  # alpha_t
    consensus: Array  # beta_t for each neighbour, then what is left for the robot itself
    low: Array  # -gamma_t
    high: Array  # gamma_t


@functools.lru_cache(maxsize=512)
def _gains_at(t: int, neighbours: int, dtype: Any, *hyperparameters: float) -> _Gains:
    """As arrays, made once for a whole team: NumPy takes longer over a float than over a patch."""
    a, tau1, b, tau2, big_gamma, tau_gamma = hyperparameters
    alpha, beta = a / (t + 1) ** tau1, b / (t + 1) ** tau2
    gamma = big_gamma / (t + 1) ** tau_gamma
    weights = [beta] * neighbours + [1 - beta * neighbours]
    return _Gains(*(np.array(value, dtype) for value in (alpha, weights, -gamma, gamma)))


def update(
    state: Array, heard: Collection[Heard], sensor: Sensor, gains: Gains, t: int, *, clip: bool
) -> Array:
    """x_n(t + 1) from x_n(t). Without `clip` this is CIRFE, the paper's baseline."""
    gain = _gains_at(t, len(heard), state.dtype, *gains.hyperparameters)

    # Step 1, communication, has filled `heard`.
    # Step 2, censorship: a component that only one of two robots wants must add nothing to their
    # difference. The paper zeroes it on both sides; giving both sides our value is the same.
    censored = state[None].repeat(len(heard) + 1, 0)
    for row, (theirs, (here, there)) in enumerate(heard):
        censored[row][here] = theirs[there]

    # Step 3, update. x - beta * sum(x - censored) is a weighted sum, with x as the last row...
    result: Array = gain.consensus.dot(censored.reshape(len(censored), -1)).reshape(state.shape)
    # ...and K_n(t) times the residual is the residual clipped at the threshold.
    residual = sensor.residual(state)
    if clip:
        residual.clip(gain.low, gain.high, residual)
    residual *= gain.innovation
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

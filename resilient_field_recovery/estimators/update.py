"""The paper's update, for grid windows and for its general model alike."""

import logging
from collections.abc import Sequence
from typing import Any, Protocol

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


def update(
    state: Array, heard: Sequence[Heard], sensor: Sensor, gains: Gains, t: int, *, clip: bool
) -> Array:
    """x_n(t + 1) from x_n(t). Without `clip` this is CIRFE, the paper's baseline."""
    innovation_gain = gains.innovation_gain / (t + 1) ** gains.innovation_decay  # alpha_t
    consensus_gain = gains.consensus_gain / (t + 1) ** gains.consensus_decay  # beta_t
    threshold = gains.threshold / (t + 1) ** gains.threshold_decay  # gamma_t

    # Step 1, communication, has filled `heard`.
    # Step 2, censorship: a component that only one of two robots wants must add nothing to their
    # difference. The paper zeroes it on both sides; giving both sides our value is the same.
    total = state * -len(heard)
    for theirs, (here, there) in heard:
        censored = state.copy()
        censored[here] = theirs[there]
        total += censored

    # Step 3, update. K_n(t) times the residual is the residual clipped at the threshold.
    residual = sensor.residual(state)
    if clip:
        residual = np.minimum(np.maximum(residual, -threshold), threshold)
    total *= consensus_gain
    total += state
    sensor.add(total, innovation_gain * residual)
    return total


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

"""The paper's general model: any measurement matrices, any interest sets, any graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..grid.cells import Array
from ..settings import build
from .graph import checked_edges, largest_eigenvalue, neighbour_lists
from .tuning import Gains
from .update import update, warn_if_unstable


@dataclass(frozen=True)
class _Heard:
    states: list[Array]
    shared: list[tuple[int, Array, Array]]  # a neighbour, and the common components in each state

    def pull(self, state: Array, gain: float) -> Array:
        result = state.copy()
        for other, here, there in self.shared:
            result[here] -= gain * (state[here] - self.states[other][there])
        return result


@dataclass(frozen=True)
class _MatrixSensor:
    matrix: Any
    values: Array

    def residual(self, state: Array) -> Array:
        return np.asarray(np.nan_to_num(self.values - self.matrix @ state))  # NaN is no measurement

    def add(self, state: Array, innovation: Array) -> None:
        state += self.matrix.T @ innovation


def unit_rows(matrices: Sequence[Any]) -> list[tuple[Any, Array]]:
    """Each robot's matrix with its rows scaled to length 1, and the lengths that they had."""
    result: list[tuple[Any, Array]] = []
    for robot, given in enumerate(matrices):
        try:
            matrix = sparse.csr_matrix(given, dtype=float, copy=True)
        except (TypeError, ValueError):
            raise InputError(f"robot {robot}: its matrix is not a 2-D array of numbers") from None
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if result and matrix.shape[1] != result[0][0].shape[1]:
            raise InputError(f"robot {robot}: its matrix and robot 0's differ in their columns")
        lengths = np.sqrt(np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel())
        bad = np.flatnonzero(~(np.isfinite(lengths) & (lengths > 0)))
        if bad.size:
            raise InputError(f"robot {robot}: row {bad[0]} of its matrix is zero or not finite")
        matrix.data /= np.repeat(lengths, np.diff(matrix.indptr))
        result.append((matrix, lengths))
    if not result:
        raise InputError("there must be at least one robot")
    return result


def recover(
    matrices: Sequence[Any],
    measurements: Sequence[Any],
    interests: Sequence[Iterable[int]],
    edges: Iterable[tuple[int, int]],
    *,
    rounds: int = 200,
    clip: bool = True,
    **gains: float,
) -> list[Array]:
    """Run the paper's algorithm, or CIRFE if not `clip`, and return each robot's state.

    Robot n measures `measurements[n]` = `matrices[n] @ field`, unless it is attacked, and
    estimates the components `interests[n]`, in the order given. Rows are scaled to length 1, with
    their measurements. `gains` replaces the paper's hyperparameters, by their scenario keys.
    """
    chosen = build(Gains, gains)
    if not len(matrices) == len(measurements) == len(interests):
        raise InputError("matrices, measurements and interests must each have one entry a robot")
    if rounds < 0:
        raise InputError(f"rounds must not be negative, but is {rounds}")
    sets = [np.array(list(interest)) for interest in interests]
    sensors = [
        _sensor(robot, *rows, measurements[robot], sets[robot])
        for robot, rows in enumerate(unit_rows(matrices))
    ]
    links = checked_edges(edges, len(sets))
    warn_if_unstable(chosen, largest_eigenvalue(links, len(sets)))
    shared = [
        [(other, *np.intersect1d(mine, sets[other], return_indices=True)[1:]) for other in others]
        for mine, others in zip(sets, neighbour_lists(links, len(sets)), strict=True)
    ]
    states: list[Array] = [np.zeros(len(interest)) for interest in sets]
    for t in range(rounds):
        states = [
            update(state, _Heard(states, near), sensor, chosen, t, clip=clip)
            for state, near, sensor in zip(states, shared, sensors, strict=True)
        ]
    return states


def _sensor(robot: int, matrix: Any, lengths: Array, given: Any, interest: Array) -> _MatrixSensor:
    values = np.asarray(given, float).ravel()
    if values.shape != lengths.shape or np.isinf(values).any():
        raise InputError(f"robot {robot}: expected {len(lengths)} finite measurements, one a row")
    if (
        interest.dtype.kind not in "iu"
        or len(np.unique(interest)) != len(interest)
        or interest.min() < 0
        or interest.max() >= matrix.shape[1]
    ):
        raise InputError(
            f"robot {robot}: its interest set must hold distinct indices "
            f"from 0 to {matrix.shape[1] - 1}"
        )
    outside = np.setdiff1d(matrix.indices, interest)
    if outside.size:
        raise InputError(
            f"robot {robot} measures component {outside[0]}; add it to its interest set"
        )
    return _MatrixSensor(matrix[:, interest], values / lengths)

"""The condition of the paper's theorem: lambda_min(G_N) > Delta_A."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

from ..errors import InputError
from ..grid.cells import Array
from .general import unit_rows

_DENSE = 1000  # components in a block whose eigenvalues are found directly
_ENUMERATED = 16  # attacked rows in a block whose every sign pattern is tried
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Resilience:
    """The honest Grammian's smallest eigenvalue, and bounds on Delta, equal where it is exact."""

    smallest_eigenvalue: float
    delta_lower: float
    delta_upper: float

    @property
    def holds(self) -> bool | None:
        """Whether the theorem's condition is met; None if the bounds cannot tell."""
        if self.smallest_eigenvalue > self.delta_upper + _ROUNDING:
            return True
        return False if self.smallest_eigenvalue <= self.delta_lower + _ROUNDING else None


def resilience(matrices: Sequence[Any], compromised: Iterable[int]) -> Resilience:
    """Test the theorem's condition when every measurement of the `compromised` robots is false."""
    rows = [matrix for matrix, _ in unit_rows(matrices)]
    bad = set(compromised)
    if not bad <= set(range(len(rows))):
        raise InputError(f"compromised must hold robot indices from 0 to {len(rows) - 1}")
    stacked = sparse.vstack(rows, format="csr")
    attacked = np.repeat([n in bad for n in range(len(rows))], [m.shape[0] for m in rows])
    honest = stacked[np.flatnonzero(~attacked)]
    smallest = _smallest_eigenvalue((honest.T @ honest).tocsr())
    return Resilience(smallest, *_delta(stacked[np.flatnonzero(attacked)]))


def cell_resilience(honest: Array, compromised: Array) -> Resilience:
    """The same from each cell's count of readers, when every measurement reads one cell."""
    delta = float(np.sqrt(np.square(compromised, dtype=float).sum()))
    return Resilience(float(honest.min()) if honest.size else 0.0, delta, delta)


def _blocks(coupling: Any) -> tuple[Array, list[Array]]:
    """Split a symmetric matrix: the indices coupled to no other, and each coupled group."""
    _, labels = connected_components(abs(coupling), directed=False)
    alone = np.bincount(labels)[labels] == 1
    coupled = np.flatnonzero(~alone)
    coupled = coupled[np.argsort(labels[coupled], kind="stable")]
    groups = np.split(coupled, np.flatnonzero(np.diff(labels[coupled])) + 1) if coupled.size else []
    return np.flatnonzero(alone), groups


def _smallest_eigenvalue(grammian: Any) -> float:
    alone, groups = _blocks(grammian)
    smallest = grammian.diagonal()[alone].min(initial=np.inf)
    for group in groups:
        block = grammian[group][:, group]
        if len(group) <= _DENSE:
            value = np.linalg.eigvalsh(block.toarray())[0]
        else:  # shifted below zero, since the block may be singular
            value = eigsh(block.tocsc(), k=1, sigma=-1e-3, return_eigenvectors=False)[0]
        smallest = min(smallest, value)
    return float(smallest) if smallest > _ROUNDING else 0.0


def _delta(rows: Any) -> tuple[float, float]:
    """Bounds on the largest |rows^T v| with each entry of v in -1..1. Its square adds by block."""
    if not rows.shape[0]:
        return 0.0, 0.0
    if rows.min() >= 0:
        exact = float(np.linalg.norm(rows.sum(axis=0)))
        return exact, exact
    products = (rows @ rows.T).tocsr()
    alone, groups = _blocks(products)
    squares = np.full(2, float(len(alone)))
    for group in groups:
        squares += _squared_bounds(products[group][:, group])
    return float(np.sqrt(squares[0])), float(np.sqrt(squares[1]))


def _squared_bounds(products: Any) -> tuple[float, float]:
    """Bounds on the largest v^T P v. It is convex in v, so it peaks at a pattern of signs."""
    size = products.shape[0]
    if size <= _ENUMERATED:
        signs = 1.0 - 2 * (np.arange(2 ** (size - 1)) >> np.arange(size)[:, None] & 1)
        exact = float((signs * (products @ signs)).sum(axis=0).max())
        return exact, exact
    rng = np.random.default_rng(0)
    largest, leading = eigsh(products, k=1, which="LA", v0=rng.random(size))
    signs = np.hstack([np.ones((size, 1)), leading, rng.normal(size=(size, 14))])
    signs = np.where(signs < 0, -1.0, 1.0)
    for _ in range(50):  # each step can only raise the value
        signs = np.where(products @ signs < 0, -1.0, 1.0)
    lower = float((signs * (products @ signs)).sum(axis=0).max())
    return lower, max(lower, min(float(abs(products).sum()), float(largest[0]) * size))

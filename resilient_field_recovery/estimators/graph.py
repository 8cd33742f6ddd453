"""The communication graph, as an array of links."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from ..errors import InputError
from ..grid.cells import Array


def checked_edges(edges: Any, robots: int) -> Array:
    """Pairs of robot indices as an E x 2 array: each link once, the lower index first."""
    pairs = np.asarray(list(edges))
    if not pairs.size:
        return np.zeros((0, 2), np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise InputError("edges must be pairs of robot indices, such as [(0, 1), (1, 2)]")
    if pairs.min() < 0 or pairs.max() >= robots or (pairs[:, 0] == pairs[:, 1]).any():
        raise InputError(f"each edge must join two different robots of 0 to {robots - 1}")
    return np.unique(np.sort(pairs, axis=1), axis=0).astype(np.int64)


def neighbour_lists(edges: Array, robots: int) -> list[list[int]]:
    """Each robot's neighbours."""
    lists: list[list[int]] = [[] for _ in range(robots)]
    for one, other in edges.tolist():
        lists[one].append(other)
        lists[other].append(one)
    return lists


def largest_eigenvalue(edges: Array, robots: int) -> float:
    """Of the graph's Laplacian."""
    if not len(edges):
        return 0.0
    links = sparse.coo_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(robots, robots))
    laplacian = sparse.csgraph.laplacian(links + links.T)
    start = np.random.default_rng(0).random(robots)
    return float(eigsh(laplacian, k=1, which="LA", v0=start, tol=1e-4)[0][0])

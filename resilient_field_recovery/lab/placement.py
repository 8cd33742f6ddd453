"""Where robots stand, and who is linked to whom."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import cKDTree

from .. import limits
from ..errors import InputError
from ..estimators.graph import checked_edges
from ..grid.cells import Array

SPACING = 11.5  # cells between the robots of the paper's lattice: 230 / 20


def lattice(robots: int) -> tuple[Array, tuple[int, int]]:
    """Robots row by row on a square lattice, and the shape of the field under them."""
    across = math.ceil(math.sqrt(robots))
    steps = np.column_stack(np.divmod(np.arange(robots), across))
    shape = math.ceil(math.ceil(robots / across) * SPACING), math.ceil(across * SPACING)
    return ((steps + 0.5) * SPACING).astype(np.int64), shape


def roomy(free: Array, clearance: float) -> Array:
    """The largest connected stretch of free cells that lie `clearance` cells from all others."""
    side = 2 * math.ceil(clearance) + 1
    labels, count = ndimage.label(ndimage.minimum_filter(free, side, mode="constant"))
    if not count:
        raise InputError("the map has no free space wide enough for a robot to drive in")
    return np.asarray(labels == np.bincount(labels.ravel())[1:].argmax() + 1)


def spread(free: Array, robots: int, rng: np.random.Generator) -> Array:
    """Distinct free cells, spread evenly over the free space by Lloyd's algorithm."""
    cells = np.flatnonzero(free)
    if len(cells) < robots:
        raise InputError(f"robots is {robots}, but the map has only {len(cells)} free cells")
    sample = rng.choice(cells, min(len(cells), 100 * robots), replace=False)
    points = np.column_stack(np.divmod(sample, free.shape[1]))
    chosen = np.arange(robots)
    centres = points[chosen].astype(float)
    for _ in range(20):
        owner = cKDTree(centres).query(points)[1]
        members = np.bincount(owner, minlength=robots)
        sums = np.column_stack([np.bincount(owner, axis, robots) for axis in points.T])
        centres = np.where(members[:, None] > 0, sums / members.clip(1)[:, None], centres)
    nearest = cKDTree(points).query(centres)[1]
    chosen = np.unique(nearest)
    spare = np.setdiff1d(np.arange(len(points)), chosen)[: robots - len(chosen)]
    places = points[np.concatenate([chosen, spare])]
    return np.asarray(places[np.lexsort(places.T[::-1])])


def links_within(positions: Array, reach: float) -> Array:
    """Links between robots at most `reach` cells apart."""
    tree = cKDTree(positions)
    limits.require((tree.count_neighbors(tree, reach) - len(positions)) / 2, limits.LINKS, "links")
    return checked_edges(tree.query_pairs(reach, output_type="ndarray"), len(positions))


def links_near(positions: Array, reach: float) -> Array:
    """The same, with the shortest links added that join stragglers to their 32 nearest."""
    robots = len(positions)
    distances, others = cKDTree(positions).query(positions, range(1, min(robots, 32) + 1))
    rows = np.repeat(np.arange(robots), others.shape[1])
    tree = minimum_spanning_tree(
        sparse.csr_matrix((distances.ravel(), (rows, others.ravel())), shape=(robots, robots))
    )
    return checked_edges(
        np.vstack([links_within(positions, reach), np.column_stack(tree.nonzero())]), robots
    )

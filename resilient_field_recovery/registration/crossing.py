"""Walls that cross at a slant: the mark of a SLAM that has slipped, which no furniture leaves."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..grid.cells import Array
from ..grid.warp import Warp
from .walls import Walls

_ALONG = (-1.5, -1.0, -0.5, 0.5, 1.0, 1.5)  # metres; a wall that is longer than a pallet has three
_NEAR, _SLANT = 1.5, math.radians(10)  # metres to the other map's long walls, and the angle to them
_SAMPLE, _NEIGHBOURS = 6000, 96
# Metres. Of 260 pairs one has 3.6 and the rest under 2. Ten scans after a slip in a room give 4.7.
BROKEN = 4.0


def crossing(fixed: Walls, moving: Walls, warp: Warp) -> float:
    """Metres of one map's long walls that lie in the other's clear space, aslant to its own."""
    points = moving.points[:_SAMPLE]
    there = _aslant(fixed, moving, warp.apply(points), warp.turn(points))
    points = warp.undo(fixed.points[:_SAMPLE])
    return max(there, _aslant(moving, fixed, points, 1 / warp.turn(points)))


def _aslant(other: Walls, walls: Walls, points: Array, turns: Array) -> float:
    """`points` are the first of `walls`, in the frame of `other`."""
    denied = np.flatnonzero(other.is_clear(points))
    denied = denied[walls.goes_on(denied, _ALONG)]
    if not denied.size:
        return 0.0
    tree = KDTree(other.points[:, None].view(float), balanced_tree=False)
    _, near = tree.query(points[denied, None].view(float), _NEIGHBOURS, distance_upper_bound=_NEAR)
    met = np.unique(near[near < other.points.size])
    # The fourth power is the same for all four ways that a room's walls face.
    ways = np.zeros(other.points.size + 1, complex)
    ways[met] = other.normals[met] ** 4 * other.goes_on(met, _ALONG)
    normals = (walls.normals[: points.size] * turns)[denied]
    slant = np.abs(np.angle(ways[near].sum(axis=1) / normals**4)) / 4
    aslant = (np.count_nonzero(ways[near], axis=1) >= 3) & (slant > _SLANT)
    return float(walls.metres(points.size)[denied] @ aslant)

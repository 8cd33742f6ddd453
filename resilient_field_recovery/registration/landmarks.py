"""Local descriptors of a map's corners, which tell cheaply which maps are likely to overlap.

They only say which pairs to search first. Whether a pair fits is for the search to prove.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..grid.cells import Array
from ..grid.pose import Pose
from .walls import Walls

# Metres, unless said otherwise. With these, the likest of 47 other maps overlaps for every map of a
# generated floor. So it does among 32 stretches of four logs, and among 32 real, bent maps.
_CELL, _SIDE = 0.2, 1024  # of the image in which corners are found, and its most cells a side
_SHARP, _BROAD = 0.2, 1.5  # over which the directions of a corner are gathered, and of its walls
_FAINT = 0.003  # of wall in a cell, across the main direction; a right angle has ten times that
_MOST = 300  # corners
_STEP, _REACH = 0.3, 8  # between the samples round a corner, and their number to each side
_MATCHES = 60  # that are tried
_SLACK, _DRIFT, _TURN = 0.35, 0.05, 0.15  # of two matches: metres, a share of their gap, radians


class Landmarks(NamedTuple):
    points: Array  # x + iy
    axes: Array  # the direction of the walls round each, to within a quarter turn
    patches: Array  # for each, the wall and clear space round it along its axis, as a unit vector


class Likeness(NamedTuple):
    votes: float  # corners that look alike and agree on a pose, each counted by how alike it looks
    pose: Pose  # of the second map's frame in the first's


def landmarks_of(walls: Walls) -> Landmarks:
    """Harris corners, from the walls' normals."""
    if not walls.points.size:
        return Landmarks(walls.points, walls.points, np.zeros((0, 1, 1), np.float32))
    cell = max(_CELL, 2 * walls.radius / _SIDE)
    low = complex(walls.points.real.min(), walls.points.imag.min()) - (4 + 4j) * cell
    at = (walls.points - low) / cell
    rows, cols = np.rint(at.imag).astype(np.intp), np.rint(at.real).astype(np.intp)
    height, width = rows.max() + 5, cols.max() + 5

    def image(power: int, metres: float) -> Array:
        """The walls, blurred, with their normals to a power that makes like directions add up."""
        sums = np.zeros((height, width), np.complex64)
        np.add.at(sums, (rows, cols), (walls.lengths * walls.normals**power).astype(np.complex64))
        return np.asarray(ndimage.gaussian_filter(sums, metres / cell, truncate=2.5))

    wall = image(0, _SHARP).real
    across = wall - np.abs(image(2, _SHARP))
    row, col = np.nonzero((across == ndimage.maximum_filter(across, 5)) & (across > _FAINT))
    best = np.argsort(-across[row, col], kind="stable")[:_MOST]
    row, col = row[best], col[best]
    points, axes = (
        low + cell * (col + 1j * row),
        np.exp(0.25j * np.angle(image(4, _BROAD)[row, col])),
    )

    steps = _STEP * np.arange(-_REACH, _REACH + 1)
    around = points[:, None, None] + axes[:, None, None] * (steps + 1j * steps[:, None])
    at = (around - low) / cell
    patches = np.sqrt(ndimage.map_coordinates(wall, [at.imag, at.real], order=1))
    known = walls.is_clear(around) | (patches > np.sqrt(_FAINT))
    totals, counts = (each.sum(axis=(1, 2), keepdims=True) for each in (patches, known))
    patches = known * (patches - totals / np.maximum(counts, 1))
    patches /= np.maximum(np.linalg.norm(patches, axis=(1, 2), keepdims=True), 1e-9)
    return Landmarks(points, axes, patches.astype(np.float32))


def likeness(one: Landmarks, other: Landmarks) -> Likeness:
    """Match each corner with its likest, and find the most matches that agree."""
    if not (one.points.size and other.points.size):
        return Likeness(0.0, Pose())
    turned = np.concatenate([np.rot90(other.patches, turns, (1, 2)) for turns in range(4)])
    alike = one.patches.reshape(one.points.size, -1) @ turned.reshape(len(turned), -1).T
    scores = alike.max(axis=1).clip(0)
    mine = np.argsort(-scores, kind="stable")[:_MATCHES]
    quarters, theirs = np.divmod(alike[mine].argmax(axis=1), other.points.size)
    turns = one.axes[mine] / (other.axes[theirs] * 1j**quarters)
    here, there = (points - points[:, None] for points in (one.points[mine], other.points[theirs]))
    agree = np.abs(here - turns[:, None] * there) < _SLACK + _DRIFT * np.abs(here)
    agree &= np.abs(turns - turns[:, None]) < _TURN
    votes = agree @ scores[mine] ** 3
    agreed = agree[votes.argmax()]
    turn = turns[agreed].mean()
    shift = complex((one.points[mine] - turn * other.points[theirs])[agreed].mean())
    return Likeness(float(votes.max()), Pose(shift.real, shift.imag, float(np.angle(turn))))

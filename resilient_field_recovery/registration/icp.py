"""Bringing one map's walls onto another's from nearby: point-to-line ICP, rigid or bending."""

from collections.abc import Sequence

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import Warp
from .sheet import Hold, Sheets
from .walls import SPACING, Walls

_DAMPING = 0.2  # metres of wall; keeps noise from sliding a map along a corridor
# From the first step of bending to the last, in metres and in metres of wall. Softer sheets follow
# the noise of rigid maps, and stiffer ones leave drift in.
_REACH, _STIFFNESS = (1.5, 0.25), (2.4, 0.3)


def icp(
    fixed: Walls, moving: Walls, starts: Sequence[Pose], reaches: Sequence[float], sample: Array
) -> list[Pose]:
    """On a sample of points, from all starts at once: a step for each reach."""
    centre = moving.points[sample].mean()
    points, normals = moving.points[sample] - centre, moving.normals[sample]
    turn = np.exp(1j * np.array([[pose.yaw] for pose in starts]))
    shift = np.array([[complex(pose.x, pose.y)] for pose in starts]) + turn * centre
    for reach in reaches:
        arms = points * turn
        found, across, gaps = _gaps(fixed, arms + shift, normals * turn, reach)
        weights = found * moving.lengths[sample] / (1 + (3 * gaps / reach) ** 2) ** 2
        slopes = slopes_of(arms, across)
        weighted = (slopes * weights[..., None]).transpose(0, 2, 1)
        step = np.linalg.solve(weighted @ slopes + _DAMPING * np.eye(3), weighted @ gaps[..., None])
        shift, turn = shift + step[:, 0] + 1j * step[:, 1], turn * np.exp(1j * step[:, 2])
    ends = zip(
        (shift - turn * centre).ravel().tolist(), np.angle(turn).ravel().tolist(), strict=True
    )
    return [Pose(place.real, place.imag, yaw) for place, yaw in ends]


def bending_icp(
    fixed: Walls, moving: Walls, starts: Sequence[Pose], steps: int, sample: Array
) -> list[Warp]:
    """The same with `moving` as an elastic sheet.

    The sample is sorted, and stands for the points up to its last.
    """
    sheets, count = Sheets([moving.sheet] * len(starts), starts), len(starts)
    hold = Hold.joined([sheets.hold(index, moving.points[sample]) for index in range(count)])
    normals = np.tile(moving.normals[sample] * np.exp(-1j * moving.sheet.grid.origin.yaw), count)
    roots = np.tile(np.sqrt(moving.metres(sample[-1] + 1)[sample]), count)
    for reach, stiffness in np.geomspace(
        [_REACH[0], _STIFFNESS[0]], [_REACH[1], _STIFFNESS[1]], steps
    ):
        found, across, gaps = _gaps(fixed, sheets.at(hold), normals * sheets.heading(hold), reach)
        along = across * roots / (1 + (1.3 * gaps / reach) ** 2)
        sheets.pull(hold.only(found), along[found], gaps[found], np.full(count, stiffness))
    return [sheets.warp(index) for index in range(count)]


def _gaps(fixed: Walls, points: Array, normals: Array, reach: float) -> tuple[Array, Array, Array]:
    """Which points have a face within reach, the direction across both, and the metres to it."""
    found, index = fixed.roughly_nearest(points, normals, reach + SPACING)
    across = fixed.normals[index] + normals
    across /= np.maximum(np.abs(across), 1e-9)
    return found, across, ((fixed.points[index] - points) * across.conj()).real


def slopes_of(arms: Array, normals: Array) -> Array:
    """How far points move along their normals for a unit of x, of y, and of turn on their arms."""
    return np.stack([normals.real, normals.imag, (arms.conj() * normals).imag], axis=-1)

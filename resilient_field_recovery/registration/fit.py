"""Bringing one map's walls onto another's from a pose nearby, and measuring how well they fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from .walls import NEAR, SPACING, Walls, moved

# Set by a coarse search over a thousand pairs of maps, for the gap between right and wrong poses.
_STRAIGHT = 0.15  # worth of a metre of straight wall that matches; any building has some
_FURNITURE = 0.2  # weight of a metre in clear space that is not straight wall; it may have moved
_DOUBT, _STRICT_DOUBT = 5.0, 20.0  # a fifth contradicted, or a twentieth, divides a score by e
_SHARP = 0.08  # metres of gap at which a match is worth 60%
# A wrong pose puts walls of each map in the other's clear space, but a shut door or a lie
# does so one way only. Beyond twice the lesser contradiction, this share counts.
_ONE_SIDED = 0.4
_LOOSE = 0.04  # for each metre matched; stretches of a log stay below, look-alikes go above

_DAMPING = 0.2  # metres of wall; keeps noise from sliding a map along a corridor
_KEPT = 64  # matched points that a fit keeps


class Fit(NamedTuple):
    """How the walls of a moving map lie on those of a fixed one."""

    pose: Pose  # of the moving map's frame, in the fixed map's
    matched: float  # metres of wall that lie together and face the same way
    across: float  # of those, the metres that resist a slide in the weakest direction
    detail: float  # the same metres, counted by how sharp and how unusual the match is
    against: tuple[float, float]  # metres of each in the other's clear space, the lesser first
    points: Array  # some that match, in the moving map's frame
    normals: Array
    strays: float = 0.0  # the mean of `against` if furniture counts in full
    built: float = 0.0  # the lesser of `against` if only straight walls count
    features: float = 0.0  # the part of `detail` that is corners, doorposts and furniture
    proven: bool = True  # false if its pose rests on a start pose, and not on the walls alone

    @property
    def contradiction(self) -> float:
        """Metres contradicted for each metre matched, with what may have moved mostly forgiven."""
        mean = sum(self.against) / 2
        return min(mean, 2 * self.against[0] + _ONE_SIDED * mean) / max(self.matched, SPACING)

    @property
    def difference(self) -> float:
        """The same, with nothing forgiven."""
        return self.strays / max(self.matched, SPACING)

    @property
    def rebuilt(self) -> float:
        """Straight wall that each map has and the other denies, for each metre of detail.

        Shut doors, furniture and most lies add nothing to this. Doorways in other places do.
        """
        return self.built / max(self.detail, SPACING)

    @property
    def firm(self) -> bool:
        """Whether it is proven, and the maps contradict each other as little as maps of one day."""
        return self.proven and self.against[0] <= _LOOSE * self.matched

    @property
    def score(self) -> float:
        """The evidence for this pose in metres, if the place may have changed between the maps."""
        return self.detail * math.exp(-_DOUBT * self.contradiction)

    @property
    def strict_score(self) -> float:
        """The evidence if it has not."""
        return self.detail * math.exp(-_STRICT_DOUBT * self.difference)

    def inverse(self) -> "Fit":
        """The same fit, with the maps' parts exchanged."""
        points, normals = moved(self.pose, self.points), self.normals * np.exp(1j * self.pose.yaw)
        return self._replace(pose=self.pose.inverse(), points=points, normals=normals)


def icp(
    fixed: Walls, moving: Walls, starts: Sequence[Pose], reaches: Sequence[float], sample: Array
) -> list[Pose]:
    """Point-to-line ICP on a sample of points, from all starts at once: a step for each reach."""
    centre = moving.points[sample].mean()
    points, normals = moving.points[sample] - centre, moving.normals[sample]
    turn = np.exp(1j * np.array([[pose.yaw] for pose in starts]))
    shift = np.array([[complex(pose.x, pose.y)] for pose in starts]) + turn * centre
    for reach in reaches:
        arms = points * turn
        found, index = fixed.nearest(arms + shift, normals * turn, reach + SPACING)
        across = fixed.normals[index] + normals * turn
        across /= np.maximum(np.abs(across), 1e-9)
        gaps = ((fixed.points[index] - arms - shift) * across.conj()).real
        weights = found * moving.lengths[sample] / (1 + (3 * gaps / reach) ** 2) ** 2
        slopes = slopes_of(arms, across)
        weighted = (slopes * weights[..., None]).transpose(0, 2, 1)
        step = np.linalg.solve(weighted @ slopes + _DAMPING * np.eye(3), weighted @ gaps[..., None])
        shift, turn = shift + step[:, 0] + 1j * step[:, 1], turn * np.exp(1j * step[:, 2])
    ends = zip(
        (shift - turn * centre).ravel().tolist(), np.angle(turn).ravel().tolist(), strict=True
    )
    return [Pose(place.real, place.imag, yaw) for place, yaw in ends]


def slopes_of(arms: Array, normals: Array) -> Array:
    """How far points move along their normals for a unit of x, of y, and of turn on their arms."""
    return np.stack([normals.real, normals.imag, (arms.conj() * normals).imag], axis=-1)


def measure(fixed: Walls, moving: Walls, pose: Pose, sample: int) -> Fit:
    """The fit at a pose, from at most `sample` points of each map."""
    there, hits = _one_way(fixed, moving, pose, sample)
    back, _ = _one_way(moving, fixed, pose.inverse(), sample)
    matched, across, detail, _, strays, _, features = ((there + back) / 2).tolist()
    built = float(min(there[5], back[5]))
    lesser, greater = sorted((float(there[3]), float(back[3])))
    points, normals = moving.points[hits[:_KEPT]], moving.normals[hits[:_KEPT]]
    return Fit(
        pose, matched, across, detail, (lesser, greater), points, normals, strays, built, features
    )


def _one_way(fixed: Walls, moving: Walls, pose: Pose, sample: int) -> tuple[Array, Array]:
    """The metres of a `Fit` for the walls of `moving` alone, and the points that match."""
    points = moved(pose, moving.points[:sample])
    normals = moving.normals[:sample] * np.exp(1j * pose.yaw)
    lengths = moving.lengths[:sample] * (moving.length / moving.lengths[:sample].sum())
    straight = moving.straight[:sample]
    coarse = min(max(1, fixed.clear.resolution / SPACING, moving.clear.resolution / SPACING), 2.5)

    found, index = fixed.nearest(points, normals, 1.5 * NEAR * coarse)
    offsets, theirs = fixed.points[index] - points, fixed.normals[index]
    clear = fixed.is_clear(points)
    hit = found & ~clear & (np.abs(offsets) < NEAR * coarse) & ((theirs / normals).real > 0.7)
    sharpness = np.exp(-0.5 * ((offsets / normals).real[hit] / (_SHARP * coarse)) ** 2)
    matched = lengths[hit].sum()
    # The product of two like normals has twice their angle, so that opposite walls add up.
    across = (matched - abs((lengths * theirs * normals)[hit].sum())) / 2
    worth = lengths[hit] * sharpness
    features = worth[~straight[hit]].sum()
    detail = features + _STRAIGHT * (worth.sum() - features)
    strays, built = lengths[clear].sum(), lengths[clear & straight].sum()
    against = built + _FURNITURE * (strays - built)
    metres = matched, across, detail, against, strays, built, features
    return np.array(metres), np.flatnonzero(hit)

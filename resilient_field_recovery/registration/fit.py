"""How well one map's walls lie on another's."""

import math
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import Warp, best_pose, moved
from .walls import NEAR, SPACING, Walls, rms

_SHARP = 0.08  # metres of gap at which a match is worth 60%
_FURNITURE = 0.2  # weight in `against` of a metre that is not straight wall; it may have moved
_MOVABLE = 0.08  # and in `changed`
_DEEP = 0.3  # metres further into clear space than `NEAR`, where no ragged wall reaches
# A wrong pose puts walls of each map in the other's clear space, but a shut door or a lie
# does so one way only. Beyond twice the lesser contradiction, this share counts.
_ONE_SIDED = 0.4
# For the score: the metres of features that the corners of any bare hall give; the metres that
# count as changed in a perfect fit; and the weight of the greater change. A lie or a floor plan
# differs one way only, and by any amount, so no more than some metres of that count.
_CORNERS, _PERFECT, _GREATER, _MOST = 1.0, 0.03, 0.22, 10.0
_WORTHLESS = 0.32  # metres of each map in the other's way, for each one matched

_OUTWEIGHS = 3.0  # metres of match nearby that make up for one that is contradicted
_KEPT = 1200  # matched points that a fit keeps


class Fit(NamedTuple):
    """How the walls of a moving map lie on those of a fixed one."""

    pose: Pose  # of the moving map's frame in the fixed map's; the best one, if it is bent
    matched: float  # metres of wall that lie together and face the same way
    across: float  # of those, the metres that resist a slide in the weakest direction
    features: float  # and those that are corners, doorposts and furniture, by how sharply they meet
    floor: float  # square metres that are clear in both
    against: tuple[float, float]  # metres of each in the other's clear space, the lesser first
    changed: tuple[float, float]  # the same, of those so deep in it that no error explains them
    points: Array  # some that match, in the moving map's frame, in random order
    normals: Array
    places: Array  # where they belong in the fixed map's
    agreed: float = 0.0  # metres of sharp match beyond those contradicted, place by place
    crossing: float = 0.0  # metres of wall that cross at a slant, once it is refined
    confirmed: bool = True  # false if its pose rests on a start pose, and not on the walls alone

    @property
    def rough_score(self) -> float:
        """The evidence for the pose. Straight walls give none, since any building has them."""
        lesser, greater = self.changed
        changed = _PERFECT + lesser + _GREATER * greater / (1 + greater / _MOST)
        return max(self.features - _CORNERS, 0) * math.sqrt(self.floor / changed)

    @property
    def score(self) -> float:
        """The same once the fit has been refined and bent, when it must no longer be ragged."""
        ragged = self.against[0] / (_WORTHLESS * max(self.matched, 5))
        return self.rough_score * (1 - min(ragged, 1) ** 4)

    @property
    def bend(self) -> float:
        """Metres, RMS, by which the pose misses the places."""
        return rms(moved(self.pose, self.points) - self.places)

    @property
    def contradiction(self) -> float:
        """Metres contradicted for each metre matched, with what may have moved mostly forgiven."""
        mean = sum(self.against) / 2
        return min(mean, 2 * self.against[0] + _ONE_SIDED * mean) / max(self.matched, SPACING)

    def inverse(self) -> "Fit":
        """The same fit, with the maps' parts exchanged."""
        normals = self.normals * np.exp(1j * self.pose.yaw)
        return self._replace(
            pose=self.pose.inverse(), points=self.places, normals=normals, places=self.points
        )


class _Side(NamedTuple):
    """The metres of a `Fit` for the walls of one map alone, and which of its points match."""

    matched: float
    across: float
    features: float
    against: float
    changed: float
    lead: Array  # for each point, the metres that it matches, less those that it contradicts
    hits: Array
    misses: Array  # from each of those to the other map's face


def measure(
    fixed: Walls,
    moving: Walls,
    warp: Warp,
    sample: int,
    *,
    local: bool = False,
    rough: bool = False,
) -> Fit:
    """The fit at a pose, bent or not, from at most `sample` points of each map.

    Bending finds some match even where the maps show different places. So a bent fit keeps only
    the points round which they agree. It has `agreed`, and so has any fit if `local` is set.
    A `rough` one is good enough to rank poses by.
    """
    points = moving.points[:sample]
    places, back = warp.apply(points), warp.undo(fixed.points[:sample])
    there = _side(fixed, moving, places, moving.normals[:sample] * warp.turn(points), rough)
    here = _side(moving, fixed, back, fixed.normals[:sample] / warp.turn(back), rough)
    matched, across, features = np.mean([there[:3], here[:3]], axis=0).tolist()
    spots = moving.floor[0][: sample // 2]
    floor = moving.floor[1] * fixed.is_clear(warp.apply(spots)).sum() / max(spots.size, 1)
    hits, pose, pulls, agreed = there.hits, warp.pose, 0 * there.misses, 0.0
    if warp.grid or local:
        grid = moving.sheet.grid
        lead = grid.tally(points, there.lead) + grid.tally(back, here.lead)
        agreed = float(lead.clip(0).sum() / 2)
    if warp.grid:
        corners, shares = grid.around(points[hits])
        sound = (lead[corners] * shares).sum(axis=0) > 0
        hits, pulls = hits[sound], there.misses[sound]
    hits = hits[:_KEPT]
    points, places = points[hits], places[hits] + pulls[:_KEPT]
    if warp.grid and hits.size:
        pose = best_pose(points, places)
    against = min(there.against, here.against), max(there.against, here.against)
    changed = min(there.changed, here.changed), max(there.changed, here.changed)
    pairs = points, moving.normals[hits], places
    return Fit(pose, matched, across, features, floor, against, changed, *pairs, agreed)


def _side(other: Walls, walls: Walls, points: Array, normals: Array, rough: bool) -> _Side:
    """`points` and `normals` are the first of `walls`, in the frame of `other`."""
    lengths, straight = walls.metres(points.size), walls.straight[: points.size]
    coarse = min(max(1, other.clear.resolution / SPACING, walls.clear.resolution / SPACING), 2.5)

    nearest = other.roughly_nearest if rough else other.nearest
    found, index = nearest(points, normals, (1.5 + rough / 2) * NEAR * coarse)
    offsets, theirs = other.points[index] - points, other.normals[index]
    if rough:  # the face may lie further along its wall
        offsets = (offsets / normals).real * normals
    clear = other.is_clear(points)
    hit = found & ~clear & (np.abs(offsets) < NEAR * coarse) & ((theirs / normals).real > 0.7)
    gaps = (offsets[hit] / normals[hit]).real
    matched = lengths[hit].sum()
    # The product of two like normals has twice their angle, so that opposite walls add up.
    across = (matched - abs((lengths * theirs * normals)[hit].sum())) / 2
    worth = lengths[hit] * np.exp(-0.5 * (gaps / (_SHARP * coarse)) ** 2)
    features = worth[~straight[hit]].sum()
    lead = -_OUTWEIGHS * lengths * clear * np.where(straight, 1, _FURNITURE)
    lead[hit] = worth

    lengths, straight = lengths[clear], straight[clear]
    deep = other.is_clear(points[clear] + [[_DEEP], [-_DEEP]] * normals[clear]).all(axis=0)
    against = float(lengths @ np.where(straight, 1, _FURNITURE))
    changed = float(lengths @ (deep * np.where(straight, 1, _MOVABLE)))
    hits = lead, np.flatnonzero(hit), gaps * normals[hit]
    return _Side(matched, across, features, against, changed, *hits)

"""How well one map's walls lie on another's."""

import math
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import Warp, best_pose, moved
from .walls import NEAR, SPACING, Walls, rms

# Set, with the tests in `proof.py`, by a search over 1,840 pairs of maps for the widest gap between
# right poses and wrong ones.
_STRAIGHT = 0.37  # worth of a metre of straight wall that matches; any building has some
_SHARP = 0.08  # metres of gap at which a match is worth 60%
_FURNITURE = 0.2  # weight in `against` of a metre that is not straight wall; it may have moved
_DEEP = 0.3  # metres further into clear space than `NEAR`, where no ragged wall reaches
_UNBACKED = 0.25  # weight of a wall whose map has not seen behind it; it may be a shut door
# A wrong pose puts walls of each map in the other's clear space, but a shut door or a lie
# does so one way only. Beyond twice the lesser contradiction, this share counts.
_ONE_SIDED = 0.4

_OUTWEIGHS = 3.0  # metres of match nearby that make up for one that is contradicted
_KEPT = 1200  # matched points that a fit keeps


class Fit(NamedTuple):
    """How the walls of a moving map lie on those of a fixed one."""

    pose: Pose  # of the moving map's frame in the fixed map's; the best one, if it is bent
    matched: float  # metres of wall that lie together and face the same way
    across: float  # of those, the metres that resist a slide in the weakest direction
    detail: float  # the same metres, counted by how sharp and how unusual the match is
    against: tuple[float, float]  # metres of each in the other's clear space, the lesser first
    points: Array  # some that match, in the moving map's frame, in random order
    normals: Array
    places: Array  # where they belong in the fixed map's
    built: tuple[float, float] = (0.0, 0.0)  # straight wall of each, deep in that space
    loose: tuple[float, float] = (0.0, 0.0)  # and all else
    features: float = 0.0  # the part of `detail` that is corners, doorposts and furniture
    cover: float = 0.0  # the share of its straight wall that matches, of the map with less of that
    agreed: float = 0.0  # metres of sharp match beyond those contradicted, place by place
    strain: float = 0.0  # of the bent map's sheet; 0 if it is not bent
    unbent: float = math.inf  # the contradiction of a bent fit's maps if they stay rigid
    crossing: float = 0.0  # metres of wall that cross at a slant, once it is refined
    proven: bool = True  # false if its pose rests on a start pose, and not on the walls alone

    @property
    def bend(self) -> float:
        """Metres, RMS, by which the pose misses the places."""
        return rms(moved(self.pose, self.points) - self.places)

    @property
    def contradiction(self) -> float:
        """Metres contradicted for each metre matched, with what may have moved mostly forgiven."""
        mean = sum(self.against) / 2
        return min(mean, 2 * self.against[0] + _ONE_SIDED * mean) / max(self.matched, SPACING)

    def changed(self, furniture: float) -> Array:
        """Metres of each map that no error explains, with this weight on what may have moved."""
        return np.asarray(self.built + furniture * np.array(self.loose))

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
    detail: float
    features: float
    against: float
    built: float
    loose: float
    cover: float
    lead: Array  # for each point, the metres that it matches, less those that it contradicts
    hits: Array
    misses: Array  # from each of those to the other map's face


def measure(
    fixed: Walls,
    moving: Walls,
    warp: Warp,
    sample: int,
    strain: float = 0.0,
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
    matched, across, detail, features = np.mean([there[:4], here[:4]], axis=0).tolist()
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
    denied = (there.built, here.built), (there.loose, here.loose)
    pairs = points, moving.normals[hits], places
    cover = min(there.cover, here.cover)
    return Fit(
        pose, matched, across, detail, against, *pairs, *denied, features, cover, agreed, strain
    )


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
    detail = features + _STRAIGHT * (worth.sum() - features)
    cover = (worth.sum() - features) / max(lengths @ straight, SPACING)
    lead = -_OUTWEIGHS * lengths * clear * np.where(straight, 1, _FURNITURE)
    lead[hit] = worth

    lengths, straight = lengths[clear], straight[clear]
    deep = other.is_clear(points[clear] + [[_DEEP], [-_DEEP]] * normals[clear]).all(axis=0)
    denied = lengths * deep * np.where(walls.backed[: clear.size][clear], 1, _UNBACKED)
    against = float(lengths @ np.where(straight, 1, _FURNITURE))
    built, loose = float(denied @ straight), float(denied @ ~straight)
    hits = lead, np.flatnonzero(hit), gaps * normals[hit]
    return _Side(matched, across, detail, features, against, built, loose, float(cover), *hits)

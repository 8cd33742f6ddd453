"""The pose of one map in another's frame: searched for and graded, or refined.

The lesser map is bent onto the other, unless they are to stay `rigid`. Each call's cost is
bounded, whatever the maps hold.
"""

from collections.abc import Sequence

import numpy as np

from ..grid.pose import Pose
from ..grid.warp import Warp, moved
from .correlate import START_METRES, TOGETHER, Near, cell_for, rough_poses
from .crossing import crossing
from .fit import Fit, measure
from .grade import DISTINCT, LEAST, Match, allows, clashes, graded, recognises, suffices
from .icp import bending_icp, icp
from .walls import Walls, displacement

START_REACH = 1.5 * START_METRES  # metres by which refining may move a map from its start pose
_BETTER = 1.2  # the factor by which a pose must beat one that was given
_EXPECTED = 6.0  # the factor on the score of a pose at which two robots woke together, as was said
# A map is left rigid unless bending moves it by so many metres, RMS, and gains so many of match.
_NOISE, _GAIN = 0.05, 2.0
_TIGHT = 0.88  # of its match; no fit with so much `agreed` was bent by more than that

_ROUGH, _FINALISTS, _BENT = 48, 8, 5  # poses at each stage of a search
_HOPELESS = 0.08  # of the best pose's rough score; bent, such a pose is still no rival
_SAMPLE = 3000
_PROBES, _BEFORE = 500, 0.4  # points tried for any overlap, and metres before each


def search(
    fixed: Walls,
    moving: Walls,
    kept: Sequence[Pose] = (),
    *,
    together: bool = False,
    rigid: bool = False,
) -> Match:
    """Find `moving` in the frame of `fixed`, at any heading and offset. The `kept` poses are tried
    too. If the robots woke `together`, the origins of their frames should lie close."""
    if min(fixed.length, moving.length) < LEAST:
        return Match(None, "there is too little wall to compare")
    if moving.length > fixed.length:  # a sample of the lesser map has more points in the overlap
        match = search(moving, fixed, [p.inverse() for p in kept], together=together, rigid=rigid)
        fit, rival = (one and one.inverse() for one in (match.fit, match.rival))
        return match._replace(fit=fit, rival=rival)

    def weight(fit: Fit) -> float:
        expected = together and abs(complex(*fit.pose[:2])) < TOGETHER.metres
        return fit.score * (_EXPECTED if expected else 1)

    fits = _candidates(fixed, moving, None, kept, rigid=rigid)
    fits += _candidates(fixed, moving, TOGETHER, rigid=rigid) if together else []
    fits.sort(key=weight, reverse=True)
    fits = [fits[i] for i in _distinct(moving, [fit.pose for fit in fits], DISTINCT, len(fits))]
    match = graded(fits, list(map(weight, fits)))
    if match.placed:
        return match._replace(fit=follow(fixed, moving, fits[0].pose, rigid=rigid))
    return match


def coarse_score(fixed: Walls, moving: Walls, pose: Pose) -> float:
    """The score of a rough pose, at a hundredth of the cost of a search."""
    (pose,) = icp(fixed, moving, [pose], (0.6, 0.4, 0.3), np.arange(moving.points.size)[:_PROBES])
    return measure(fixed, moving, Warp(pose), _PROBES, rough=True).rough_score


def may_meet(fixed: Walls, moving: Walls, pose: Pose, *, wide: bool) -> bool:
    """Whether maps at a pose have anything to compare. If `wide`, it may be metres off."""
    x, y = pose.apply(moving.centre.real, moving.centre.imag)
    if abs(complex(x, y) - fixed.centre) > fixed.radius + moving.radius:
        return False
    for one, other, there in (fixed, moving, pose), (moving, fixed, pose.inverse()):
        points, normals = moved(there, other.points[:_PROBES]), other.normals[:_PROBES]
        if (
            wide
            or one.is_clear(points).any()
            or one.is_clear(points + _BEFORE * normals * np.exp(1j * there.yaw)).any()
        ):
            return True
    return False


def follow(fixed: Walls, moving: Walls, pose: Pose, *, rigid: bool = False) -> Fit:
    """Refine a pose that is nearly right, on the walls that the maps share."""
    if moving.length > fixed.length:
        return follow(moving, fixed, pose.inverse(), rigid=rigid).inverse()
    points = moved(pose, moving.points[: 6 * _SAMPLE])
    normals = moving.normals[: 6 * _SAMPLE] * np.exp(1j * pose.yaw)
    shared, near = (np.flatnonzero(fixed.nearest(points, normals, m)[0]) for m in (0.6, 2.0))
    best = pose
    if shared.size:
        reaches = (0.5, 0.4, 0.3, 0.2, 0.2, 0.15, 0.15, 0.15)
        (best,) = icp(fixed, moving, [pose], reaches, shared[:_SAMPLE])
    fit = measure(fixed, moving, warp := Warp(best), 2 * _SAMPLE, local=True)
    if shared.size and not rigid and fit.agreed < _TIGHT * fit.matched:
        (bending,) = bending_icp(fixed, moving, [pose], 12, near[:2000])
        bent = measure(fixed, moving, bending, 2 * _SAMPLE)
        if bent.agreed > fit.agreed + _GAIN and bent.bend > _NOISE:
            fit, warp = bent, bending
    return fit._replace(crossing=crossing(fixed, moving, warp))


def as_it_lies(fixed: Walls, moving: Walls, warp: Warp) -> Fit:
    """The fit at a pose that is not to be changed."""
    return measure(fixed, moving, warp, 2 * _SAMPLE)


def refine(fixed: Walls, moving: Walls, start: Pose, *, rigid: bool = False) -> Fit:
    """Refine a pose that a user gave, which may be a few metres and degrees off."""
    if moving.length > fixed.length:
        return refine(moving, fixed, start.inverse(), rigid=rigid).inverse()
    nearest = follow(fixed, moving, start, rigid=rigid)
    fits = _candidates(fixed, moving, Near.to(start, moving.centre), rigid=rigid)
    for fit in sorted(fits, key=lambda fit: -fit.score):
        # In a corridor many poses fit, and then the one nearest to the start is the best guess.
        better = fit.features > _BETTER * nearest.features and fit.score > _BETTER * nearest.score
        sure = suffices(fit) or recognises(fit, -LEAST)
        near = fit.points.size and displacement(fit.points, fit.pose, start) < START_REACH
        if better and sure and near and not clashes(fit):
            return follow(fixed, moving, fit.pose, rigid=rigid)
    return follow(fixed, moving, nearest.pose, rigid=rigid)  # far walls were out of its reach


def guess(fixed: Walls, moving: Walls, poses: Sequence[Pose], *, rigid: bool = False) -> Fit:
    """Try these poses. The first that the walls allow stands, unless a later one is clearly better.
    If they allow none, the first may be a few metres and degrees off."""
    fits = [follow(fixed, moving, pose, rigid=rigid) for pose in poses]
    if not (allowed := list(filter(allows, fits))):
        return refine(fixed, moving, poses[0], rigid=rigid)
    return max(allowed, key=lambda fit: fit.score * (_BETTER if fit is allowed[0] else 1))


def _candidates(
    fixed: Walls, moving: Walls, near: Near | None, kept: Sequence[Pose] = (), *, rigid: bool
) -> list[Fit]:
    """The likeliest poses and the `kept` ones, as they are and bent."""
    rough, finalists = (12, 3) if near and near.yaw is not None else (_ROUGH, _FINALISTS)
    poses = rough_poses(fixed, moving, near)
    if not (poses := [poses[index] for index in _distinct(moving, poses, 0.8, rough)]):
        return []
    cell, points = cell_for(fixed, moving), np.arange(moving.points.size)
    few = int(np.clip(points.size // 8, 500, 1200))
    poses = icp(fixed, moving, poses, np.geomspace(2 * cell, 0.3, 5).tolist(), points[:few])
    poses = [poses[index] for index in _distinct(moving, poses, 0.2, rough)]
    fits = [measure(fixed, moving, Warp(pose), few, rough=True) for pose in poses]
    fits.sort(key=lambda fit: -fit.rough_score)
    least = _HOPELESS * fits[0].rough_score
    poses = [*kept, *(fit.pose for fit in fits if fit.rough_score >= least)]
    poses = [poses[index] for index in _distinct(moving, poses, 1.0, finalists)]
    ends = icp(fixed, moving, poses, (0.4, 0.3, 0.2, 0.2, 0.15, 0.15), points[: _SAMPLE // 2])
    warps = [] if rigid else bending_icp(fixed, moving, poses[:_BENT], 8, points[: 2 * few])
    return [measure(fixed, moving, warp, _SAMPLE) for warp in [*map(Warp, ends), *warps]]


def _distinct(moving: Walls, poses: Sequence[Pose], metres: float, most: int) -> list[int]:
    """The indices of the first poses that are `metres` from each other."""
    places = np.array([moved(pose, moving.points[:32]) for pose in poses])
    kept: list[int] = []
    for index, place in enumerate(places):
        if len(kept) < most and ((np.abs(places[kept] - place) ** 2).mean(1) > metres**2).all():
            kept.append(index)
    return kept

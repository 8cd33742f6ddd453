"""The pose of one map in another's frame: searched for, or refined, and refused when in doubt.

Each call's cost is bounded, whatever the maps hold.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.pose import Pose
from .correlate import START_METRES, cell_for, rough_poses
from .fit import Fit, icp, measure
from .walls import Walls, displacement, moved


class _Test(NamedTuple):
    """One way for a pose to prove itself against all others."""

    score: Callable[[Fit], float]
    rival: float  # the factor on the next best score
    lead: float  # metres by which the best must still beat it


# Maps of an unchanged place need little wall in common. Forgiving change lets in look-alikes too,
# so it takes a far wider lead. Set on a thousand pairs, so that none of two buildings passed.
_TESTS = _Test(lambda fit: fit.score, 2.0, 6.0), _Test(lambda fit: fit.strict_score, 1.2, 3.2)
_TWIN = 0.4  # a rival with this share of the score, and as little against it, may be the true one
_ACROSS = 1.5  # metres of wall that must resist a slide
_FEATURES = 1.2  # metres; the two corners at either end of any hall give 0.8
_CONTRADICTION = 0.19  # for each metre matched; runs of one floor have 0.16, like floors 0.22
_REBUILT = 0.2  # for each metre of detail; runs of one floor have 0.15, like floors 0.26
_ALIKE = 18.0  # metres of detail, which chance does not give
_BETTER = 1.2  # the factor by which a pose must beat one that was given, or is in use
START_REACH = 1.5 * START_METRES  # metres by which refining may move a map from its start pose
LEAST = 5.0  # metres of wall that are worth comparing

_DISTINCT = 0.6  # metres between poses that are not one pose
_ROUGH, _FINALISTS = 48, 10
_HOPELESS = 0.1  # of the best score; such a pose is not worth refining
_SAMPLE = 3000


class Match(NamedTuple):
    """The best pose that a search found, and why it will not do, if so."""

    fit: Fit | None
    refusal: str
    margin: float = 0.0  # its lead over all others, where 1 is needed


def search(fixed: Walls, moving: Walls) -> Match:
    """Find `moving` in the frame of `fixed`, at any heading and offset."""
    if min(fixed.length, moving.length) < LEAST:
        return Match(None, "there is too little wall to compare")
    if moving.length > fixed.length:  # a sample of the lesser map has more points in the overlap
        match = search(moving, fixed)
        return match._replace(fit=match.fit and match.fit.inverse())
    fits = _candidates(fixed, moving, None)
    matches = [_tried(test, fits, moving) for test in _TESTS]
    # A little that agrees exactly does not outweigh much that agrees fairly well.
    matches = [v for v in matches if v.fit and v.fit.score >= _TWIN * fits[0].score]
    for match in matches:
        if match.fit and not match.refusal:
            return match._replace(fit=follow(fixed, moving, match.fit.pose))
    return matches[0]._replace(margin=max(match.margin for match in matches))


def _tried(test: _Test, fits: Sequence[Fit], moving: Walls) -> Match:
    best, *others = sorted(fits, key=test.score, reverse=True)
    rivals = [
        fit for fit in others if displacement(moving.points[:200], fit.pose, best.pose) > _DISTINCT
    ]
    score = test.score(best)
    margin = (score - test.rival * max(map(test.score, rivals), default=0)) / test.lead
    twin = any(
        test.score(fit) > max(test.lead, _TWIN * score)
        and test.score(fit) / fit.detail > 0.9 * score / best.detail
        for fit in rivals
    )
    doubt = "it fits in more than one place" if twin or margin < 1 else ""
    return Match(best, objection(best) or doubt, margin)


def objection(fit: Fit) -> str:
    """Why a fit is no proof of its pose even without a rival; nothing if it is."""
    differs = fit.contradiction > _CONTRADICTION or fit.rebuilt > _REBUILT
    if differs and fit.score > _TESTS[0].lead and fit.detail > _ALIKE:
        return "it looks alike, but too many walls differ: another floor, or a false map"
    if fit.across < _ACROSS and fit.matched > 2 * LEAST:
        return "it fits in more than one place, along a corridor"
    weak = all(test.score(fit) < test.lead for test in _TESTS)
    if weak or differs or fit.across < _ACROSS:
        return "too little of it matches"
    if fit.features < _FEATURES:
        return "it fits in more than one place, since only bare walls match"
    return ""


def clashes(fit: Fit) -> bool:
    """Whether each map has walls in the other's clear space, as at a wrong pose."""
    return fit.against[0] > _CONTRADICTION * max(fit.matched, LEAST)


def recognises(fit: Fit) -> bool:
    """Whether two maps have more in common than chance gives, however much else differs."""
    return fit.detail > _ALIKE and fit.across > _ACROSS


def accepted(fit: Fit, held: Fit | None, *, given: bool) -> Fit | None:
    """A refined fit, if it may place a map. `held` is the fit that it would replace.

    A new fit must prove itself, or a chance match would pass for a second witness. One that is held
    or that follows `given` start poses need only be borne out.
    """
    proof = not objection(fit)
    borne_out = fit.matched > LEAST and bool(fit.points.size) and not clashes(fit)
    if given:
        proven = proof or recognises(fit) or bool(held and held.proven)
        return fit._replace(proven=proven) if borne_out else None
    # A look-alike shows as the maps grow. This is more than refuses one, or it could come and go.
    if held and borne_out and fit.rebuilt <= 1.5 * _REBUILT:
        return fit._replace(proven=proof or held.proven)
    return fit if proof and not held else None


def slight(fit: Fit) -> bool:
    """Whether a fit rests on so little that a twin of the place could have given it."""
    return fit.detail < 2 * _ALIKE


def outdoes(fit: Fit, held: Fit) -> bool:
    """Whether a search has found another pose that is clearly better than the one in use."""
    return (
        fit.score > _BETTER * held.score
        and displacement(held.points, fit.pose, held.pose) > _DISTINCT
    )


def follow(fixed: Walls, moving: Walls, pose: Pose) -> Fit:
    """Refine a pose that is right to a few tenths of a metre, on the walls that the maps share."""
    points, normals = moving.points[: 6 * _SAMPLE], moving.normals[: 6 * _SAMPLE]
    shared, _ = fixed.nearest(moved(pose, points), normals * np.exp(1j * pose.yaw), 0.6)
    if shared.any():
        reaches = (0.5, 0.4, 0.3, 0.2, 0.2, 0.15, 0.15, 0.15)
        (pose,) = icp(fixed, moving, [pose], reaches, np.flatnonzero(shared)[:_SAMPLE])
    return measure(fixed, moving, pose, 2 * _SAMPLE)


def refine(fixed: Walls, moving: Walls, start: Pose) -> Fit:
    """Refine a pose that a user gave, which may be a few metres and degrees off."""
    if moving.length > fixed.length:
        return refine(moving, fixed, start.inverse()).inverse()
    nearest = follow(fixed, moving, start)
    for fit in _candidates(fixed, moving, start):
        # In a corridor many poses fit, and then the one nearest to the start is the best guess.
        better = fit.detail > _BETTER * nearest.detail and fit.score > _BETTER * nearest.score
        sure = not objection(fit) or (fit.detail > _ALIKE / 2 and fit.across > _ACROSS)
        if better and sure and not clashes(fit) and _within_reach(fit, start):
            return follow(fixed, moving, fit.pose)
    return follow(fixed, moving, nearest.pose)  # from the start, far walls were out of its reach


def _within_reach(fit: Fit, start: Pose) -> bool:
    return bool(fit.points.size) and displacement(fit.points, fit.pose, start) < START_REACH


def _candidates(fixed: Walls, moving: Walls, near: Pose | None) -> list[Fit]:
    """The likeliest poses, the best first."""
    rough, finalists = (_ROUGH, _FINALISTS) if near is None else (12, 3)
    poses = _distinct(moving, rough_poses(fixed, moving, near), 0.8, rough)
    if not poses:
        return []
    cell, points = cell_for(fixed, moving), np.arange(moving.points.size)
    few = int(np.clip(points.size // 8, 500, 1200))
    poses = icp(fixed, moving, poses, np.geomspace(2 * cell, 0.3, 5).tolist(), points[:few])
    fits = [measure(fixed, moving, pose, few) for pose in _distinct(moving, poses, 0.2, rough)]
    fits.sort(key=lambda fit: -fit.score)
    hopeful = [fit.pose for fit in fits if fit.score >= _HOPELESS * fits[0].score]
    poses = _distinct(moving, hopeful, 0.5, finalists)
    poses = icp(fixed, moving, poses, (0.4, 0.3, 0.2, 0.2, 0.15, 0.15), points[: _SAMPLE // 2])
    fits = [measure(fixed, moving, pose, 2 * _SAMPLE) for pose in poses] + fits[len(hopeful) :][:1]
    return sorted(fits, key=lambda fit: -fit.score)


def _distinct(moving: Walls, poses: Sequence[Pose], metres: float, most: int) -> list[Pose]:
    """The first poses that are `metres` from each other."""
    places = np.array([moved(pose, moving.points[:32]) for pose in poses])
    kept: list[int] = []
    for index, place in enumerate(places):
        if len(kept) < most and ((np.abs(places[kept] - place) ** 2).mean(1) > metres**2).all():
            kept.append(index)
    return [poses[index] for index in kept]

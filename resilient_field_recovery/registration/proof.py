"""Whether a fit proves its pose: by itself, and against the other poses that a search found."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..grid.cells import Array
from .crossing import BROKEN
from .fit import Fit
from .walls import SPACING, displacement

LEAST = 5.0  # metres of wall that are worth comparing
SURE = 15.0  # a score that the twin of a place seldom gets
DISTINCT = 1.5  # metres between poses that are not one pose, bent in two ways

_ACROSS = 1.5  # metres of wall that must resist a slide
_FEATURES = 1.2  # metres; the two corners at either end of any hall give 0.8
_ALIKE = 25.0  # metres of detail, which chance does not give
_TWIN = 0.4  # a rival with this share of the score, and as little against it, may be the true one
CLASH = 0.19  # contradiction; unbent, runs of one floor have 0.16 and like floors 0.22
_MOVED, _BESIDES = 0.02, 5.0  # of the metres matched, and metres; bent like floors have 1.35 of it
_POOR = "too little of it matches"


class Account(NamedTuple):
    """One way to explain what two maps do not have in common, and the proof that it takes."""

    furniture: float  # weight of what is not straight wall
    strain: float  # metres contradicted that a square metre of strain counts as
    doubt: float  # the score falls by e for each 1 / doubt of the matched metres contradicted
    rival: float  # the factor on the next best score
    lead: float  # metres by which the best must still beat it

    def score(self, fit: Fit) -> float:
        """The evidence for a pose, in metres."""
        denied = fit.changed(self.furniture).mean() + self.strain * fit.strain
        if not self.strain:
            denied = math.inf if fit.strain else sum(fit.against) / 2
        return fit.detail * math.exp(-self.doubt * float(denied) / max(fit.matched, SPACING))


# The more that is forgiven, the further a pose must stand out. With no weight on strain, no map may
# be bent, and a ragged wall counts as contradicted too. The leads lie just above those of 1,400
# pairs that must not be placed.
_EXACT = Account(furniture=0.0, strain=0.0, doubt=32.0, rival=1.0, lead=5.9)
_DRIFTED = Account(furniture=0.25, strain=0.4, doubt=48.0, rival=1.0, lead=8.0)
_CHANGED = Account(furniture=1.3, strain=0.25, doubt=4.1, rival=3.0, lead=1.0)
# Two maps of one nearly square room share `_WHOLE` of their straight walls, and over `_TURNED` at a
# wrong turn too. No pose can stand far out, so the fixed walls decide, by `_FIXED` of them.
_ONE_ROOM = _CHANGED._replace(rival=1.4, lead=0.5)
_WHOLE, _TURNED, _FIXED = 0.85, 0.6, 0.08
_ACCOUNTS = _CHANGED, _DRIFTED, _EXACT
score = _CHANGED.score


class Match(NamedTuple):
    """The best pose that a search found, and why it will not do, if so."""

    fit: Fit | None
    refusal: str
    margin: float = 0.0  # its lead over all others, where 1 is needed


def verdict(fits: Sequence[Fit], points: Array) -> Match:
    """Which of these fits is proven, if any. `points` are some of the moving map's."""
    matches = [_tried(account, fits, points) for account in _ACCOUNTS]
    refused = matches[0]._replace(margin=max(match.margin for match in matches))
    return next((match for match in matches if not match.refusal), refused)


def _tried(account: Account, fits: Sequence[Fit], points: Array) -> Match:
    best = max(fits, key=account.score)
    rivals = [fit for fit in fits if displacement(points, fit.pose, best.pose) > DISTINCT]
    won, scores = account.score(best), list(map(account.score, rivals))
    cover = max((fit.cover for fit in rivals), default=0)
    if account is _CHANGED and best.cover > _WHOLE and _TURNED < cover < best.cover - _FIXED:
        account = _ONE_ROOM
    margin = (won - account.rival * max(scores, default=0)) / account.lead
    twin = account is not _ONE_ROOM and any(
        other > max(account.lead, _TWIN * won) and other / fit.detail > 0.9 * won / best.detail
        for other, fit in zip(scores, rivals, strict=True)
    )
    doubt = "it fits in more than one place" if 2 * best.contradiction < CLASH else _POOR
    return Match(best, objection(best) or (doubt if twin or margin < 1 else ""), margin)


def difference(fit: Fit) -> float:
    """How much the maps differ, where 1 is the most for one place.

    Like floors differ in their furniture, and in how SLAM bent them. So either is forgiven, but
    not both. Only the lesser change counts, since a floor plan lacks all furniture.
    """
    most = _MOVED * fit.matched + _BESIDES
    unbent = (fit.unbent if fit.strain else fit.contradiction) / CLASH
    return float(min(fit.changed(1).min() / most, max(fit.changed(0.2).min() / most, unbent)))


def objection(fit: Fit) -> str:
    """Why a fit cannot be accepted even without a rival; nothing if it can."""
    differs = difference(fit) > 1 or clashes(fit)
    if differs and fit.detail > _ALIKE and score(fit) > _DRIFTED.lead:
        return "it looks alike, but too many walls differ: another floor, or a false map"
    if fit.across < _ACROSS and fit.matched > 2 * LEAST:
        return "it fits in more than one place, along a corridor"
    if differs or fit.across < _ACROSS:
        return _POOR
    if fit.features < _FEATURES:
        return "it fits in more than one place, since only bare walls match"
    return ""


def proves(fit: Fit) -> bool:
    """Whether a fit is good enough by itself, where no search has looked for rivals."""
    return not objection(fit) and (score(fit) > _DRIFTED.lead or _EXACT.score(fit) > _EXACT.lead)


def clashes(fit: Fit) -> bool:
    """Whether each map has walls in the other's clear space, as at a wrong pose."""
    return fit.against[0] > CLASH * max(fit.matched, LEAST)


def borne_out(fit: Fit) -> bool:
    """Whether the walls agree with a pose that was found in some other way."""
    return fit.matched > LEAST and bool(fit.points.size) and not clashes(fit)


def allows(fit: Fit) -> bool:
    """The same for a guess, which may be of quite another room."""
    return borne_out(fit) and difference(fit) <= 1


def crosses(fit: Fit) -> bool:
    """Whether their walls cross at a slant, as when a SLAM has slipped."""
    return fit.crossing > BROKEN


def differs(fit: Fit) -> bool:
    return fit.contradiction >= CLASH


def recognises(fit: Fit) -> bool:
    """Whether two maps have more in common than chance gives, however much else differs."""
    return fit.detail > _ALIKE and fit.across > _ACROSS


def bears_out(fit: Fit) -> bool:
    """Whether two maps show each other's place, though one may add walls to it or leave them out.
    The outer walls of one part of a building would fit another, so only features count."""
    return fit.features - fit.against[0] > 2 * LEAST and fit.across > _ACROSS


def slight(fit: Fit) -> bool:
    """Whether a fit rests on so little that a twin of the place could have given it."""
    return fit.detail < 2 * _ALIKE

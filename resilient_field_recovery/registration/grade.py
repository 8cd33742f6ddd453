"""How sure a pose is: against the other poses that a search found, or by itself.

The constants were set on simulated drives in two buildings and on real maps. docs/figures.md has
what they give in others.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .crossing import BROKEN
from .fit import Fit

LEAST = 5.0  # metres of wall that are worth comparing
DISTINCT = 1.5  # metres between poses that are not one pose, bent in two ways
CHANCE = 25.0  # the score that two different places may well get
_UNMAPPED = 40.0  # that of the rivals which no search can find, since nobody has mapped them
CONFIRMED, TENTATIVE = 1.0, 0.38  # leads
CLASH = 0.19  # contradiction; unbent, runs of one floor have 0.16 and like floors 0.22

_TIE = 0.8  # a rival with this share of the best score is as likely to be right
_SLIGHT = 30.0  # metres of features; the twin of a place seldom has more
_ACROSS = 1.5  # metres of wall that must resist a slide
_CHANGED, _SHARE = 6.8, 0.02  # metres, or a share of those matched, that may change in both maps


class Match(NamedTuple):
    """The best pose that a search found, its best rival, and why it is not confirmed, if so."""

    fit: Fit | None
    doubt: str
    lead: float = 0.0  # its score beyond chance, over the sum of its rivals'
    rival: Fit | None = None

    @property
    def placed(self) -> bool:
        """Whether it is tentative at least."""
        return self.lead >= TENTATIVE and bool(self.fit and self.fit.points.size)


def graded(fits: Sequence[Fit], scores: Sequence[float]) -> Match:
    """The grade of the first of these distinct poses, which is the best. The more a building
    repeats, the more rivals there are, and the more a pose must have in its favour."""
    best, rival, top = fits[0], fits[1] if fits[1:] else None, max(scores[1:], default=0)
    if difference(best) > 1 or clashes(best):
        why = "it looks alike, but too many walls differ: another floor, or a false map"
        return Match(best, why if best.score > 2 * CHANCE else "too little of it matches")
    if best.across < _ACROSS and best.matched > 2 * LEAST:
        return Match(best, "it fits in more than one place, along a corridor")
    lead = (scores[0] - CHANCE) / (_UNMAPPED + sum(scores[1:])) if top < _TIE * scores[0] else 0.0
    if lead >= CONFIRMED * (1 + difference(best)) and best.across >= _ACROSS:
        return Match(best, "", lead, rival)
    repeats = 3 * top >= scores[0] and 4 * best.contradiction < CLASH
    why = "it fits in more than one place" if repeats else "too little of it matches"
    return Match(best, why, lead, rival)


def suffices(fit: Fit) -> bool:
    """Whether a pose would be confirmed if it had no rival."""
    return not graded([fit], [fit.score]).doubt


def difference(fit: Fit) -> float:
    """How much the maps differ, where 1 is the most for one place. Only the lesser change counts,
    since a floor plan lacks all furniture."""
    return fit.changed[0] / max(_CHANGED, _SHARE * fit.matched)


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


def is_faulty(fit: Fit) -> bool:
    """Whether one map seems broken or false. A twin of a place differs in small ways, and both."""
    return crosses(fit) or fit.changed[1] > max(2 * _CHANGED, 5 * fit.changed[0])


def slight(fit: Fit) -> bool:
    """Whether a fit rests on so little that a twin of the place could have given it."""
    return fit.features < _SLIGHT


def unlike(fit: Fit) -> bool:
    """Whether so much differs that two maps may be of two like floors."""
    return difference(fit) > 0.4 or 2 * fit.contradiction > CLASH


def recognises(fit: Fit, less: float = 0.0) -> bool:
    """Whether two maps have more in common than chance gives, however much else differs, and even
    with so many metres `less`."""
    return fit.features - less > 2 * LEAST and fit.across > _ACROSS

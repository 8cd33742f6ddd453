"""Maps that do not fit where they lie, and are no lie: a wrong pose, or a slip of the SLAM."""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import networkx as nx

from ..registration import grade
from .atlas import RunKey
from .matches import Matches, RunPair
from .placement import Givens, Placement

_BENT = 0.1  # metres, RMS; stretches of a corrected log are bent onto each other by less


class Blame(NamedTuple):
    left_out: dict[RunKey, str]  # one run at most, since the rest may fit without it
    in_doubt: dict[RunKey, str]  # all that misfit
    own: str  # why it seems to be the own map, which is never left out


def at_a_wrong_pose(matches: Matches, placement: Placement, givens: Givens) -> Blame:
    """Each has walls on the other's floor, and it is not that one part fits and another crosses."""
    clashes = {pair: fit for pair, fit in matches.overlaps.items() if grade.clashes(fit)}
    pairs = [p for p, fit in clashes.items() if not (grade.recognises(fit) and grade.crosses(fit))]
    return _blame(pairs, "its walls contradict those of {}", matches, placement, givens)


def slipped(matches: Matches, placement: Placement, givens: Givens) -> Blame:
    """Its walls cross another's, or it fits two maps but cannot lie by both."""
    pairs = [pair for pair, fit in matches.fits.items() if grade.crosses(fit)]
    why = "its walls cross those of {} at a slant"
    if not (pairs := [pair for pair in pairs if placement.poses.keys() - givens.out >= set(pair)]):
        dropped = matches.links.keys() - placement.links.keys()
        pairs = [pair for pair in dropped if placement.doubts.keys() >= set(pair)]
        why = "one part of it fits {} and another fits elsewhere"
    return _blame(pairs, why + ", as when a SLAM has slipped", matches, placement, givens)


def _blame(
    pairs: Collection[RunPair], text: str, matches: Matches, placement: Placement, givens: Givens
) -> Blame:
    """A run is blamed if it misfits most of the maps that it meets, and among them two separate
    witnesses that fit each other. Failing that, it is blamed if it misfits a map whose place is
    surer than its own."""
    placed, witnesses = placement.poses.keys() - givens.out, placement.witnesses
    apart = nx.Graph(sorted(pair for pair in pairs if placed.issuperset(pair)))
    met = nx.Graph([pair for pair, fit in matches.fits.items() if fit.matched > grade.LEAST])
    met = nx.compose(met, apart).subgraph(placed)

    def why(key: RunKey) -> str:
        given = "at its given pose, " * (key in givens.starts and key not in placement.confirmed)
        return given + text.format(" and ".join(sorted({other.robot for other in apart[key]})))

    def outvoted(key: RunKey) -> bool:
        return 2 * len(apart[key]) > len(met[key]) and any(
            len(witnesses.against(key.robot, {a.robot, b.robot})) == 2
            for a, b in combinations(apart[key], 2)
            if met.has_edge(a, b) and not apart.has_edge(a, b)
        )

    def doubt(key: RunKey, other: RunKey) -> tuple[bool, bool, bool]:
        hangs_on_it = other.robot in witnesses.between(key.robot, givens.anchor.robot)
        return key != givens.anchor, hangs_on_it, key not in placement.confirmed

    def bend(key: RunKey, but: RunKey) -> float:
        links = placement.links.items()
        return max((fit.bend for pair, fit in links if key in pair and but not in pair), default=0)

    def less_sure(key: RunKey, other: RunKey) -> bool:
        if doubt(key, other) != doubt(other, key):
            return doubt(key, other) > doubt(other, key)
        return bend(key, other) > bend(other, key) + _BENT

    suspects = [key for key in apart if not givens.trusts(key)]
    suspects.sort(key=lambda key: (-len(apart[key]), key == givens.anchor))
    blamed = [key for key in suspects if outvoted(key)]
    blamed += [key for key in suspects if any(less_sure(key, other) for other in apart[key])]
    own = givens.own and givens.anchor in apart and outvoted(givens.anchor)
    return Blame(
        {key: why(key) for key in blamed[:1]},
        {key: why(key) for key in suspects},
        why(givens.anchor) if own else "",
    )

"""Maps that are placed by their good part, but whose SLAM has broken another part."""

from collections import Counter
from collections.abc import Collection
from itertools import combinations

from ..registration.crossing import BROKEN
from ..registration.graph import components, graph_of
from ..registration.pose_graph import Pair
from ..registration.proof import LEAST
from .decision import Decision
from .placement import Findings, Placement, Terms

_BENT = 0.1  # metres, RMS; stretches of a corrected log are bent onto each other by less
_SHARE = 0.25  # of the maps that it meets; what crosses fewer is left to the vote of so many
_CROSSES = "its walls cross those of {} at a slant, as when a SLAM has slipped"
_TORN = "one part of it fits {} and another fits elsewhere, as when a SLAM has slipped"


def broken(
    found: Findings, placement: Placement, terms: Terms, decision: Decision
) -> tuple[dict[str, str], dict[str, str]]:
    """The map to leave out, if any; or else those that are at odds with no way to choose.

    Two maps are at odds if their walls cross, or if they fit each other but cannot be placed so.
    The broken one crosses more maps, or is less sure of its place, or fits its other neighbours
    only bent. Surest is the anchor, and then what hangs from it by links that cross nothing.
    """
    used = set(decision.used)
    fits = {pair: fit for pair, fit in (found.links | found.overlaps).items() if set(pair) <= used}
    crossed = [pair for pair in sorted(fits) if fits[pair].crossing > BROKEN]
    counts = Counter(name for pair in crossed for name in pair)
    met = Counter(name for pair, fit in fits.items() if fit.matched > LEAST for name in pair)
    crossed = [pair for pair in crossed if any(counts[n] >= _SHARE * met[n] for n in pair)]
    crossed.sort(key=lambda pair: -max(counts[name] for name in pair))
    linked, amiss = fits.keys() & found.links.keys(), placement.conflicts | decision.misaligned
    torn = [pair for pair in sorted(linked - placement.links.keys()) if amiss.keys() & pair]

    sound = graph_of(placement.poses, placement.links.keys() - set(crossed))
    held = components(sound, [terms.anchor])[0]

    def bend(name: str, but: Pair) -> float:
        return max((fits[pair].bend for pair in linked - {but} if name in pair), default=0)

    for pair in crossed + [pair for pair in torn if max(bend(n, pair) for n in pair) > _BENT]:
        blame = {n: (counts[n], (n != terms.anchor) + (n not in held), bend(n, pair)) for n in pair}
        other, name = sorted(pair, key=blame.__getitem__)
        clearly = blame[name][:2] > blame[other][:2] or blame[name][2] > blame[other][2] + _BENT
        if clearly and name not in terms.trusted:
            return {name: (_CROSSES if pair in crossed else _TORN).format(other)}, {}
    return {}, _named(crossed)


def own_slip(found: Findings, own: str, placed: Collection[str]) -> str:
    """Why the own map, which is never left out, is the broken one: it crosses two that agree."""
    fits = {frozenset(p): fit for p, fit in (found.links | found.overlaps).items()}
    met = {name: fits[pair] for name in placed if (pair := frozenset((own, name))) in fits}
    for two in combinations(sorted(name for name in met if met[name].crossing > BROKEN), 2):
        if (fit := fits.get(frozenset(two))) and fit.matched > LEAST and fit.crossing <= BROKEN:
            return _CROSSES.format(" and ".join(two))
    return ""


def _named(pairs: Collection[Pair]) -> dict[str, str]:
    return {name: _CROSSES.format(other) for pair in pairs for name, other in (pair, pair[::-1])}

"""Maps that are placed by their good part, but whose SLAM has broken another part."""

from collections import Counter
from collections.abc import Mapping

from ..registration.crossing import BROKEN
from ..registration.proof import LEAST, difference, recognises
from .placement import Findings, Placement, Terms

_CLEARLY = 0.2  # metres by which one map is more bent than another; sound ones differ by less
_SHARE = 0.25  # of the maps that it meets; what crosses fewer is left to the vote of so many
_CROSSES = "its walls cross those of {} at a slant, as when a SLAM has slipped"
_TORN = "a part of it does not fit {} where the rest fits, as when a SLAM has slipped"


def broken(
    found: Findings,
    placement: Placement,
    terms: Terms,
    bends: Mapping[str, float],
) -> tuple[dict[str, str], dict[str, str]]:
    """The map to leave out, if any, and those that are at odds with nothing to choose between them.

    `bends` has the maps that vote. Two at odds do not show which is broken. So it is the one that
    is at odds with more maps, or is not the anchor, or has been bent clearly more.
    """
    fits = {p: fit for p, fit in (found.links | found.overlaps).items() if set(p) <= bends.keys()}
    crossed = [pair for pair in sorted(fits) if fits[pair].crossing > BROKEN]
    torn = [
        pair
        for pair in sorted(fits.keys() - placement.links.keys())
        if (pair in found.links and placement.conflicts.keys() & pair)
        or (recognises(fits[pair]) and difference(fits[pair]) > 1)
    ]
    doubts: dict[str, str] = {}
    counts = Counter(name for pair in crossed for name in pair)
    met = Counter(name for pair, fit in fits.items() if fit.matched > LEAST for name in pair)
    crossed = [pair for pair in crossed if any(counts[n] >= _SHARE * met[n] for n in pair)]
    for pair in sorted(crossed, key=lambda pair: -max(counts[name] for name in pair)) + torn:
        for name, other in (pair, pair[::-1]):
            worse = (
                (counts[name] - counts[other], other == terms.anchor)
                if pair in crossed
                else (0, False)
            )
            bent = worse == (0, False) and bends[name] > bends[other] + _CLEARLY
            why = (_CROSSES if pair in crossed else _TORN).format(other)
            if name not in terms.trusted and (worse > (0, False) or bent):
                return {name: why}, {}
            doubts |= {name: why} if pair in crossed else {}
    return {}, doubts

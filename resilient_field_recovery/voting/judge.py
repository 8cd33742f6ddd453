"""Whose map is false? One that two separate witnesses contradict, on the same walls, by more than
honest maps differ. Any lesser quarrel names all its parties and blames none."""

from collections.abc import Mapping
from itertools import combinations
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array, Box
from ..grid.masks import dilated
from .contradiction import Contradiction, Outline, metres_of, most_for
from .tolerance import SAME_MOMENT
from .witnesses import Witnesses

_DISPUTE = 0.25  # of what honest maps may differ by, if time does not explain it
_USUAL = 3.0  # times the median map's charge

# For each robot, how its map differs from each one that it meets.
Contradictions = dict[str, dict[str, Contradiction]]


class _Charge(NamedTuple):
    weight: float  # over 1 if it is more than honest maps differ by
    text: str


def contradictions(outlines: Mapping[str, Outline]) -> Contradictions:
    found: Contradictions = {name: {} for name in outlines}
    for (a, (one, *_)), (b, (other, *_)) in combinations(outlines.items(), 2):
        if one.box.overlap(other.box).size:
            found[a][b] = Contradiction.of(one, other)
            found[b][a] = found[a][b].reversed()
    return found


def distrusted(
    found: Contradictions,
    outlines: Mapping[str, Outline],
    witnesses: Witnesses,
    cell: float,
    located: str = "",
) -> dict[str, str]:
    """The robots to distrust, and why. The worst goes first, and then accuses nobody.

    A robot that is `located` knows what it has in view, so older readings do not accuse it.
    """
    found, verdicts = {name: dict(pairs) for name, pairs in found.items()}, {}
    for other, pair in found.get(located, {}).items():
        fair = pair.lead(outlines[located], outlines[other], cell) <= SAME_MOMENT
        found[located][other] = pair._replace(extra=pair.extra & fair, lacking=pair.lacking & fair)
    charges = {name: _charge(name, found[name], witnesses, cell) for name in found}
    # Where the furniture keeps moving, all maps differ, and a liar must stand out from the rest.
    most = max(1, _USUAL * median_low([one.weight for one in charges.values()] or [0]))
    while charges and charges[worst := max(charges, key=charges.__getitem__)].weight > most:
        verdicts[worst] = charges.pop(worst).text
        for name in found[worst].keys() & charges.keys():
            del found[name][worst]
            charges[name] = _charge(name, found[name], witnesses, cell)
    return verdicts


def _charge(
    accused: str, pairs: Mapping[str, Contradiction], witnesses: Witnesses, cell: float
) -> _Charge:
    """It counts the walls on which the witnesses against it outnumber it and those on its side."""
    accusers = [name for name, one in pairs.items() if one.extra.any() or one.lacking.any()]
    if len(groups := witnesses.against(accused, accusers)) < 2:
        return _Charge(0, "")
    box = Box.enclosing(pair.box for pair in pairs.values())

    def total(masks: Mapping[str, Array]) -> Array:
        counts = np.zeros(box.shape, np.int16)
        for name, mask in masks.items():
            counts[pairs[name].box.within(box)] += mask
        return counts

    near = {name: dilated(pair.extra | pair.lacking, 1) for name, pair in pairs.items()}
    against = sum(total({name: near[name] for name in group}) > 0 for group in groups)
    siding = 1 + total({name: pair.shared & ~near[name] for name, pair in pairs.items()})
    # Desks that the others lack may be old furniture. To erase a thing of that size is dangerous.
    extra = total({name: pair.extra for name, pair in pairs.items()}) > 0
    lacking = total({name: pair.lacking for name, pair in pairs.items()}) > 0
    added = metres_of(extra & (against > siding), cell, but_desks=True)
    erased = metres_of(lacking & (against > siding), cell)
    most = most_for(total({name: pair.shared for name, pair in pairs.items()}) >= 2, cell)
    verb, metres = ("adds", added) if added > erased else ("leaves out", erased)
    return _Charge((added + erased) / most, f"contradicted: it {verb} {metres:.0f} m of wall")


def disputed(found: Contradictions, outlines: Mapping[str, Outline], cell: float) -> dict[str, str]:
    """The robots whose maps contradict each other, where neither is to be distrusted."""
    parties: dict[str, list[str]] = {}
    for a, b in combinations(outlines, 2):
        if pair := found[a].get(b):
            cells, most = pair.extra | pair.lacking, most_for(pair.shared, cell)
            if (metres := metres_of(cells, cell)) <= _DISPUTE * most:
                continue
            # A difference is put down to time if the readings are of different moments, unless no
            # third map has read there. What is only drawn elsewhere is both added and left out.
            unexplained = np.abs(pair.lead(outlines[a], outlines[b], cell)) <= SAME_MOMENT
            thirds = [outlines[c].levels.on(pair.box).cells >= 0 for c in found[a].keys() - {b}]
            unexplained |= ~np.any(thirds, axis=0)
            extra, lacking = (metres_of(one & unexplained, cell) for one in pair[2:])
            if metres > most or abs(extra - lacking) > _DISPUTE * most:
                parties.setdefault(a, []).append(b)
                parties.setdefault(b, []).append(a)
    return {
        name: f"it contradicts {', '.join(others)}, and nothing shows which is right"
        for name, others in parties.items()
    }

"""Whose frame is off? Pose error is not lying, but such a robot is no witness either."""

from itertools import combinations
from typing import NamedTuple

from ...grid.cells import WALL
from ...grid.masks import count
from .judge import compare
from .tally import Ballot
from .tolerance import Tolerance

_Pairs = dict[int, set[int]]


class Misalignment(NamedTuple):
    """Sets of patches, by index."""

    excluded: set[int]  # far from the own patch, or from two others that agree
    far: set[int]  # those, and the ones far from each other with nothing to choose between them
    standing: set[int]  # misaligned with some other, and no worse placed: their walls all stand
    own_misaligned: bool  # with a third or more of those it meets, so the fault may be its own


def exclude_misaligned(
    ballot: Ballot, tolerance: Tolerance, own: int | None, *, drop: bool
) -> Misalignment:
    """Exclude the patches that are plainly in another frame."""
    misaligned = _misaligned(ballot, tolerance)
    far: _Pairs = {}
    for index, others in misaligned.items():
        for other in others:
            if index < other and compare(ballot, index, other, tolerance, wide=True).misaligned:
                _link(far, index, other)
    own_misaligned = own in misaligned and 3 * len(misaligned[own]) >= len(ballot.beside(own))
    excluded = set(far.get(own, ())) if own is not None else set()
    if drop:
        excluded = _minority(far, excluded, own)
    for index in excluded:
        ballot.exclude(index)
    standing = _left(misaligned, _minority(misaligned, excluded, own)) if drop else set()
    return Misalignment(excluded, excluded | _left(far, excluded), standing, own_misaligned)


def _link(pairs: _Pairs, one: int, other: int) -> None:
    pairs.setdefault(one, set()).add(other)
    pairs.setdefault(other, set()).add(one)


def _misaligned(ballot: Ballot, tolerance: Tolerance) -> _Pairs:
    _, voters, walls, exact = ballot.tally()
    pairs: _Pairs = {}
    if count((walls > 0) & (walls < voters) & ~exact) <= tolerance.least:
        return pairs
    denied, seen = ballot.clear_of_walls() > 0, set()
    for index, (layer, where) in enumerate(ballot.places):
        if count((ballot.votes[layer][where] >= WALL) & denied[where]) > tolerance.least:
            seen.add(index)
            for other in ballot.beside(index):
                if other not in seen and compare(ballot, index, other, tolerance).misaligned:
                    _link(pairs, index, other)
    return pairs


def _minority(pairs: _Pairs, out: set[int], own: int | None) -> set[int]:
    """`out`, and each patch that is misaligned with two which agree with each other."""
    out = set(out)
    for index in sorted(pairs.keys() - out, key=lambda i: (-len(pairs[i]), i)):
        others = combinations(pairs[index] - out, 2)
        if index != own and any(b not in pairs[a] for a, b in others):
            out.add(index)
    return out


def _left(pairs: _Pairs, out: set[int]) -> set[int]:
    return {index for index in pairs.keys() - out if pairs[index] - out}

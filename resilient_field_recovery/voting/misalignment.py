"""Whose frame is off? Pose error is not lying, but such a robot is no witness either."""

from typing import NamedTuple

from ..grid.cells import WALL
from .judge import compare
from .tally import Ballot
from .tolerance import Tolerance, count

_Pairs = dict[int, set[int]]


class Offsets(NamedTuple):
    """Sets of patches, by index."""

    struck: set[int]  # far from the own patch, or from two others that agree
    far: set[int]  # those, and the ones far from each other with nothing to choose between them
    standing: set[int]  # apart from some other, and no worse placed: their walls all stand
    own_apart: bool  # apart from a third or more of those it meets, so the fault may be its own


def strike_apart(ballot: Ballot, tolerance: Tolerance, own: int | None, *, drop: bool) -> Offsets:
    """Strike out the patches that are plainly in another frame."""
    apart = _apart(ballot, tolerance)
    far: _Pairs = {}
    for index, others in apart.items():
        for other in others:
            if index < other and compare(ballot, index, other, tolerance, wide=True).apart:
                _link(far, index, other)
    own_apart = own in apart and 3 * len(apart[own]) >= len(ballot.beside(own))
    struck = set(far.get(own, ())) if own is not None else set()
    if drop:
        struck = _minority(far, struck, own)
    for index in struck:
        ballot.strike(index)
    standing = _left(apart, _minority(apart, struck, own)) if drop else set()
    return Offsets(struck, struck | _left(far, struck), standing, own_apart)


def _link(pairs: _Pairs, one: int, other: int) -> None:
    pairs.setdefault(one, set()).add(other)
    pairs.setdefault(other, set()).add(one)


def _apart(ballot: Ballot, tolerance: Tolerance) -> _Pairs:
    _, voters, walls, exact = ballot.tally()
    pairs: _Pairs = {}
    if count((walls > 0) & (walls < voters) & ~exact) <= tolerance.least:
        return pairs
    denied, seen = ballot.clear_of_walls() > 0, set()
    for index, (layer, where) in enumerate(ballot.places):
        if count((ballot.votes[layer][where] >= WALL) & denied[where]) > tolerance.least:
            seen.add(index)
            for other in ballot.beside(index):
                if other not in seen and compare(ballot, index, other, tolerance).apart:
                    _link(pairs, index, other)
    return pairs


def _minority(pairs: _Pairs, out: set[int], own: int | None) -> set[int]:
    """`out`, and each patch that is apart from two which are not apart from each other."""
    out = set(out)
    for index in sorted(pairs.keys() - out, key=lambda i: (-len(pairs[i]), i)):
        others = pairs[index] - out
        if index != own and any(others - pairs[other] - {other} for other in others):
            out.add(index)
    return out


def _left(pairs: _Pairs, out: set[int]) -> set[int]:
    return {index for index in pairs.keys() - out if pairs[index] - out}

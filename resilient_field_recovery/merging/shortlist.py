"""Of the pairs that could be searched, those that are worth it, in the order in which to try."""

from collections.abc import Callable, Collection, Iterable

from ..registration.pose_graph import Pair
from .agenda import Agenda
from .index import Index, pair_of

# A map is searched for in so many of those that promise most: of the placed maps, and once it is
# placed, of all.
_SOUGHT_IN, _CHECKED_IN = 12, 4
_TWINNED, _PROMISING = 2, 15.0  # of those, and metres of promise, that it should lie by
_NEARLY = 0.5  # of the greatest promise; pairs with less wait for their first search

_Test = Callable[[str, str], bool]  # of a map and another


def to_seek(
    index: Index, agenda: Agenda, lost: Iterable[str], placed: Collection[str], due: _Test
) -> dict[str, list[Pair]]:
    """For the maps that have no pose. The most promising pairs of all go first, so that a map waits
    until one that it overlaps is placed, and is not laid on a look-alike."""
    likely = {
        name: [pair_of(name, n) for n in index.best(name, placed, _SOUGHT_IN) if due(name, n)]
        for name in lost
    }
    untried = {p for pairs in likely.values() for p in pairs if not agenda.has_done("search", p)}
    least = _NEARLY * max(map(index.promise, untried), default=0)
    waiting = {pair for pair in untried if index.promise(pair) < least}
    return {name: _in_turn(index, agenda, set(pairs) - waiting) for name, pairs in likely.items()}


def to_check(
    index: Index, agenda: Agenda, name: str, names: Collection[str], due: _Test, unmet: _Test
) -> list[Pair]:
    """For a placed map. If it was taken for its twin, it has not met those that promise most."""
    likely = index.best(name, names, _CHECKED_IN)
    apart = (pair_of(name, n) for n in index.best(name, likely, _TWINNED) if unmet(name, n))
    pairs = {pair for pair in apart if index.promise(pair) > _PROMISING}
    return _in_turn(index, agenda, pairs | {pair_of(name, n) for n in likely if due(name, n)})


def _in_turn(index: Index, agenda: Agenda, pairs: Iterable[Pair]) -> list[Pair]:
    """The most promising first, but so that each has its turn."""
    return sorted(pairs, key=lambda p: (-(1 + index.promise(p)) * agenda.waited("search", p), p))

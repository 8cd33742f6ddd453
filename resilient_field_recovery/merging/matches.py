"""What comparing the runs has found."""

from collections.abc import Mapping
from typing import NamedTuple

from ..registration.fit import Fit
from ..registration.grade import Match
from ..registration.walls import Walls
from .atlas import RunKey

RunPair = tuple[RunKey, RunKey]  # in sorted order: the fixed run, and the moving one


class Matches(NamedTuple):
    """The tables are replaced and never changed."""

    generations: Mapping[RunKey, int] = {}  # of the runs that have been examined
    walls: Mapping[RunKey, Walls] = {}  # as they were then, of those with enough to compare
    links: Mapping[RunPair, Fit] = {}  # the fits that place one run by another
    overlaps: Mapping[RunPair, Fit] = {}  # how the other pairs fit where they lie
    doubted: Mapping[RunPair, Match] = {}  # the searches that have confirmed nothing

    def of(self, generations: Mapping[RunKey, int]) -> "Matches":
        """The part that holds for these generations of the runs."""
        kept = {key: at for key, at in self.generations.items() if generations.get(key) == at}
        if kept == self.generations:
            return self
        links, overlaps = (
            {pair: fit for pair, fit in fits.items() if set(pair) <= kept.keys()}
            for fits in (self.links, self.overlaps)
        )
        doubted = {pair: why for pair, why in self.doubted.items() if set(pair) <= kept.keys()}
        walls = {key: one for key, one in self.walls.items() if key in kept}
        return Matches(kept, walls, links, overlaps, doubted)

    @property
    def fits(self) -> dict[RunPair, Fit]:
        return {**self.links, **self.overlaps}


def pair_of(key: RunKey, other: RunKey) -> RunPair:
    return (key, other) if key < other else (other, key)

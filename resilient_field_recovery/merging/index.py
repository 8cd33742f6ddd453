"""Which maps are likely to overlap: by their landmarks, and the likest by a glance at a pose."""

from collections.abc import Collection
from itertools import islice

from ..registration.align import glance
from ..registration.landmarks import Landmarks, Likeness, likeness
from ..registration.pose_graph import Pair
from ..registration.walls import Walls

# Of the maps that are likest to each, so many and at least this share: one stranger in 20 has as
# many like corners as a neighbour among plain rooms.
_GLANCED_AT, _SHARE = 5, 0.08
_UNSEEN = 0.1  # metres of evidence that a like corner counts as


class Index:
    """It works out what is asked for, and keeps that until a map is replaced."""

    def __init__(self) -> None:
        self._maps: dict[str, tuple[Walls, Landmarks]] = {}
        self._likeness: dict[Pair, Likeness] = {}
        self._glances: dict[Pair, float] = {}
        self._likest: dict[str, list[str]] = {}
        self._ranked: dict[str, list[str]] = {}

    def put(self, name: str, walls: Walls, landmarks: Landmarks) -> None:
        self.remove(name)
        self._maps[name] = walls, landmarks

    def remove(self, name: str) -> None:
        self._likest, self._ranked = {}, {}
        if self._maps.pop(name, None):
            for table in (self._likeness, self._glances):
                for other in self._maps:
                    table.pop(pair_of(name, other), None)

    def promise(self, pair: Pair) -> float:
        """Metres of evidence that two maps overlap. Like rooms have far less than one room has."""
        votes, pose = self._like(pair)
        if pair not in self._glances and any(b in self._near(a) for a, b in (pair, pair[::-1])):
            a, b = (self._maps[name][0] for name in pair)
            self._glances[pair] = glance(a, b, pose) if votes else 0.0
        return self._glances.get(pair, 0.0) + _UNSEEN * votes

    def best(self, name: str, others: Collection[str], most: int) -> list[str]:
        """The most promising of these."""
        if name not in self._ranked:
            everyone = sorted(self._maps.keys() - {name})
            self._ranked[name] = sorted(everyone, key=lambda n: -self.promise(pair_of(name, n)))
        return list(islice((other for other in self._ranked[name] if other in others), most))

    def _like(self, pair: Pair) -> Likeness:
        if pair not in self._likeness:
            self._likeness[pair] = likeness(*(self._maps[name][1] for name in pair))
        return self._likeness[pair]

    def _near(self, name: str) -> list[str]:
        if name not in self._likest:
            others = sorted(self._maps.keys() - {name})
            others.sort(key=lambda other: -self._like(pair_of(name, other)).votes)
            self._likest[name] = others[: max(_GLANCED_AT, int(_SHARE * len(others)))]
        return self._likest[name]


def pair_of(name: str, other: str) -> Pair:
    return (name, other) if name < other else (other, name)

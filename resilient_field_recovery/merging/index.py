"""Which runs are likely to overlap: by their landmarks, and the likest by a coarse check."""

from ..registration.align import coarse_score
from ..registration.landmarks import Landmarks, Likeness, landmarks_of, likeness
from ..registration.walls import Walls
from .atlas import RunKey
from .matches import RunPair, pair_of

# Of the runs that are likest to each, so many are checked, and at least this share: one stranger in
# 20 has as many like corners as a neighbour among plain rooms.
_CHECKED, _SHARE = 5, 0.08
_UNCHECKED = 1.0  # the score that a like corner counts as


class Index:
    """It works out what is asked for, and keeps that until a run is replaced."""

    def __init__(self) -> None:
        self._runs: dict[RunKey, tuple[Walls, Landmarks]] = {}
        self._likeness: dict[RunPair, Likeness] = {}
        self._scores: dict[RunPair, float] = {}
        self._ranked: dict[RunKey, dict[RunKey, float]] = {}

    def put(self, key: RunKey, walls: Walls) -> None:
        self.remove(key)
        self._runs[key] = walls, landmarks_of(walls)

    def remove(self, key: RunKey) -> None:
        self._ranked = {}
        if self._runs.pop(key, None):
            for other in self._runs:
                self._likeness.pop(pair_of(key, other), None)
                self._scores.pop(pair_of(key, other), None)

    def likely(self, key: RunKey) -> dict[RunKey, float]:
        """The other runs, the likeliest first, each with a guess at the score of its match."""
        if key not in self._ranked:
            pairs = {other: pair_of(key, other) for other in sorted(self._runs.keys() - {key})}
            votes = {other: self._like(pair).votes for other, pair in pairs.items()}
            guesses = {other: _UNCHECKED * count for other, count in votes.items()}
            likest = sorted(filter(votes.get, votes), key=votes.__getitem__, reverse=True)
            for other in likest[: max(_CHECKED, int(_SHARE * len(pairs)))]:
                guesses[other] += self._score(pairs[other])
            self._ranked[key] = dict(sorted(guesses.items(), key=lambda guess: -guess[1]))
        return self._ranked[key]

    def _like(self, pair: RunPair) -> Likeness:
        if pair not in self._likeness:
            self._likeness[pair] = likeness(*(self._runs[key][1] for key in pair))
        return self._likeness[pair]

    def _score(self, pair: RunPair) -> float:
        if pair not in self._scores:
            a, b = (self._runs[key][0] for key in pair)
            self._scores[pair] = coarse_score(a, b, self._like(pair).pose)
        return self._scores[pair]

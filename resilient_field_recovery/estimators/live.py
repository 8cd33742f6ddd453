"""`live`: censored consensus plus clipped innovation, with constant gains and no barrier.

Each cell carries a one-byte *strength*. Its high four bits count the robots whose readings agree
on the cell, in the best-informed neighbourhood that this robot has heard of. Its low four bits
count down the hops from there, so a value that nobody vouches for any more dies out.
"""

import numpy as np

from ..grid.cells import NOTHING, PER_LEVEL, UNKNOWN, Array, Box, Grid
from ..grid.poll import Ballot
from ..wire.messages import Belief
from .base import Estimator
from .trust import SelfTrust
from .tuning import Tuning

_VOTE, _HOPS = np.uint8(16), np.uint8(15)
_REPEATS = 3  # times a changed frame is sent, in case it is lost


class Live(Estimator):
    """See docs/algorithm.md for how this departs from the paper, and why."""

    reads = Belief

    def __init__(self, tuning: Tuning, name: str) -> None:
        self._tuning = tuning
        self._name = name
        self._threshold = int(np.clip(round(tuning.threshold / PER_LEVEL), 1, 100))
        self._trust = SelfTrust(tuning.tolerance)
        self._round = 0
        self._readings = NOTHING
        self._state = NOTHING
        self._strength: Array = np.zeros((0, 0), np.uint8)
        self._heard: dict[str, tuple[Belief, int]] = {}  # the last frame stands in for a lost one
        self._busy = False  # whether a step could change anything
        self._repeats = 0

    def measure(self, readings: Grid, window: Box) -> None:
        if window != self._state.box or not readings.same(self._readings):
            self._strength = Grid(self._state.box, self._strength).on(window).cells
            self._state, self._readings = self._state.on(window), readings
            self._busy, self._repeats = True, _REPEATS

    def send(self) -> Belief | None:
        if not self._repeats and self._round % max(1, self._tuning.patience // 5):
            return None
        self._repeats = max(0, self._repeats - 1)
        state = self._state.trimmed()
        strength = Grid(self._state.box, self._strength).cropped(state.box).cells
        strength = strength * ((strength & _HOPS) > 1)  # the last hop passes nothing on
        return Belief(state, strength, self._vote())

    def receive(self, sender: str, message: Belief) -> None:
        last = self._heard.get(sender)
        if last is None:
            self._repeats = _REPEATS
        self._busy = self._busy or last is None or not _same(last[0], message)
        self._heard[sender] = message, self._round

    def step(self) -> None:
        for name, (_, when) in list(self._heard.items()):
            if self._round - when > self._tuning.patience:
                self.forget(name)
        self._round += 1
        if not self._busy:
            return
        witnesses = [b.readings for b, _ in self._heard.values() if b.readings.box.size]
        before = self._state, self._strength, self._trust.charge
        firm = Grid(self._state.box, self._strength >= 2 * _VOTE)
        self._trust.review(self._readings, witnesses, self._state, firm)
        self._update([self._vote(), *witnesses])
        changed = not (
            self._state.same(before[0])
            and np.array_equal(self._strength, before[1])
            and self._trust.charge == before[2]
        )
        self._busy = changed or self._trust.undecided
        if changed:
            self._repeats = _REPEATS

    def _update(self, readings: list[Grid]) -> None:
        window, state = self._state
        # Measure: the median of what this robot and its neighbours read.
        tally = Ballot(readings, window).tally(self._tuning.tolerance)
        own = (np.minimum(tally.agreeing, 15).astype(np.uint8) * _VOTE + _HOPS) * (tally.voters > 0)

        # Censor: of each cell, keep only the neighbours that know it and are best informed.
        offers = []
        best = own.copy()
        for belief, _ in self._heard.values():
            here, there = window.shared(belief.state.box)
            offers.append((here, belief.state.cells[there], belief.strength[there]))
            np.maximum(best[here], belief.strength[there], out=best[here])
        known = best > 0
        source = known & (own == best)

        # Consensus: their mean. A robot that is as well informed as any is one of them.
        count = (source & (state >= 0)).astype(np.uint16)
        total = count * state.view(np.uint8)
        for here, levels, strength in offers:
            kept = strength == best[here]
            count[here] += kept
            total[here] += kept * levels.view(np.uint8)
        mean = (total / np.maximum(count, 1).astype(np.float32) + 0.5).astype(np.int16)
        mean = np.where(count > 0, mean, tally.median)  # a new cell starts from the measurement

        # Innovation: those robots move toward their measurement, by at most the threshold.
        innovation = np.clip(tally.median - mean, -self._threshold, self._threshold) * source
        self._state = Grid(window, np.where(known, mean + innovation, UNKNOWN).astype(np.int8))
        self._strength = best - (known & ~source)

    def _vote(self) -> Grid:
        return NOTHING if self._trust.charge else self._readings

    def estimate(self) -> Grid:
        return self._state.values()

    def forget(self, name: str) -> None:
        if self._heard.pop(name, None):
            self._busy = True

    def support(self) -> Grid:
        votes = (self._strength // _VOTE).astype(np.int8)
        return Grid(self._state.box, np.where(self._state.cells < 0, np.int8(UNKNOWN), votes))

    def distrusted(self) -> dict[str, str]:
        return {self._name: self._trust.charge} if self._trust.charge else {}


def _same(one: Belief, other: Belief) -> bool:
    return (
        one.state.same(other.state)
        and np.array_equal(one.strength, other.strength)
        and one.readings.same(other.readings)
    )

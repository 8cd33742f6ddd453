"""`live`: censored consensus plus clipped innovation, with constant gains and no barrier.

Each cell carries a one-byte *strength*. Its high four bits count the robots whose readings agree
on the cell, in the best-informed neighbourhood that this robot has heard of. Its low four bits
count down the hops from there, so a value that nobody vouches for any more dies out. With no
votes left they count down the rounds for which the robot still shows the value, to itself only.
"""

import numpy as np

from ..fusion.poll import Ballot
from ..grid.cells import NOTHING, PER_LEVEL, UNKNOWN, Array, Box, Grid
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
        self._trust = SelfTrust(tuning.tolerance, tuning.patience)
        self._round = 0
        self._readings = NOTHING
        self._state = NOTHING
        self._strength: Array = np.zeros((0, 0), np.uint8)
        self._heard: dict[str, tuple[Belief, int]] = {}  # the last frame stands in for a lost one
        self._poll: tuple[Array, Array] | None = None  # kept until somebody's readings change
        self._busy = False  # whether a step could change anything
        self._repeats = 0

    def measure(self, readings: Grid, window: Box) -> None:
        if window != self._state.box or not readings.same(self._readings):
            self._strength = Grid(self._state.box, self._strength).on(window).cells
            self._state, self._readings = self._state.on(window), readings
            self._busy, self._repeats, self._poll = True, _REPEATS, None

    def send(self) -> Belief | None:
        if not self._repeats and self._round % max(1, self._tuning.patience // 5):
            return None
        self._repeats = max(0, self._repeats - 1)
        state = self._state.trimmed()
        strength = Grid(self._state.box, self._strength).cropped(state.box).cells
        strength = strength * ((strength > _VOTE) & ((strength & _HOPS) > 1))  # not the last hop
        return Belief(state, strength, self._vote())

    def receive(self, sender: str, message: Belief) -> None:
        last = self._heard.get(sender)
        if last is None:
            self._repeats = _REPEATS
        if last is None or not last[0].readings.same(message.readings):
            self._busy, self._poll = True, None
        elif not self._busy:
            self._busy = not _same_state(last[0], message)
        self._heard[sender] = message, self._round

    def step(self) -> None:
        for name, (_, when) in list(self._heard.items()):
            if self._round - when > self._tuning.patience:
                self.forget(name)
        self._round += 1
        if not self._busy:
            return
        voting = [(b, when) for b, when in self._heard.values() if b.readings.box.size]
        witnesses = [b.readings for b, _ in voting]
        ages = [self._round - when for _, when in voting]
        before = self._state, self._strength, self._trust.charge
        votes = Grid(self._state.box, self._strength // _VOTE)
        news = self._poll is None
        self._trust.review(self._readings, witnesses, ages, self._state, votes, news=news)
        self._trust.note_blank(blank=bool(self._heard) and not voting and not votes.cells.any())
        if self._poll is None or self._trust.charge != before[2]:
            self._poll = self._measure([self._vote(), *witnesses])
        self._update(*self._poll)
        changed = not (
            self._state.same(before[0])
            and np.array_equal(self._strength, before[1])
            and self._trust.charge == before[2]
        )
        self._busy = changed or self._trust.undecided
        if changed:
            self._repeats = _REPEATS

    def _measure(self, readings: list[Grid]) -> tuple[Array, Array]:
        """The median of what this robot and its neighbours read, and its strength."""
        tally = Ballot(readings, self._state.box).tally(self._tuning.tolerance)
        votes = np.minimum(tally.agreeing, 15).astype(np.uint8)
        return tally.median, (votes * _VOTE + _HOPS) * (votes > 0)

    def _update(self, median: Array, own: Array) -> None:
        window, state = self._state
        # Censor: of each cell, keep only the neighbours that know it and are best informed.
        offers = []
        best = own.copy()
        for belief, _ in self._heard.values():
            here, there = window.shared(belief.state.box)
            offers.append((here, belief.state.cells[there], belief.strength[there]))
            np.maximum(best[here], belief.strength[there], out=best[here])
        known = best > _VOTE
        source = known & (own == best)

        # Consensus: their mean. A robot that is as well informed as any is one of them.
        count = (source & (state >= 0)).astype(np.uint16)
        total = count * state.view(np.uint8)
        for here, levels, strength in offers:
            kept = strength == best[here]
            count[here] += kept
            total[here] += kept * levels.view(np.uint8)
        mean = (total / np.maximum(count, 1).astype(np.float32) + 0.5).astype(np.int16)
        mean = np.where(count > 0, mean, median)  # a new cell starts from the measurement

        # Innovation: those robots move toward their measurement, by at most the threshold.
        innovation = np.clip(median - mean, -self._threshold, self._threshold) * source

        # A stale strong value hides weaker ones until it dies. Holding it bridges their way here.
        held = np.minimum(self._strength, _VOTE)
        held -= held > 0
        self._strength = np.where(known, best - ~source, held)
        levels = np.where(known, (mean + innovation).astype(np.int8), state)
        self._state = Grid(window, np.where(self._strength > 0, levels, np.int8(UNKNOWN)))

    def _vote(self) -> Grid:
        return NOTHING if self._trust.charge else self._readings

    def estimate(self) -> Grid:
        return self._state.values()

    def forget(self, name: str) -> None:
        if self._heard.pop(name, None):
            self._busy, self._poll = True, None

    def support(self) -> Grid:
        votes = (self._strength // _VOTE).astype(np.int8)
        return Grid(self._state.box, np.where(self._state.cells < 0, np.int8(UNKNOWN), votes))

    def distrusted(self) -> dict[str, str]:
        return {self._name: self._trust.charge} if self._trust.charge else {}


def _same_state(one: Belief, other: Belief) -> bool:
    return one.state.same(other.state) and np.array_equal(one.strength, other.strength)

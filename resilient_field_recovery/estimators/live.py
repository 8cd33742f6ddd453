"""`live`: censored consensus plus clipped innovation, with constant gains and no barrier.

Each cell carries a one-byte *strength*. Its high four bits count the robots whose readings agree
on the cell, in the best-informed neighbourhood that this robot has heard of. Its low four bits
count down the hops from there, so a value that nobody vouches for any more dies out. With no
votes left they count down the rounds for which the robot still shows the value, to itself only.
"""

import numpy as np

from ..grid.cells import NOTHING, PER_LEVEL, UNKNOWN, WALL, Array, Box, Grid
from ..wire.messages import Belief
from .base import Estimator
from .standpoint import Standpoint
from .timekeeper import Timekeeper
from .trust import SelfTrust
from .tuning import Tuning
from .vote.fuse import Count
from .vote.tally import Ballot

_VOTE, _HOPS = np.uint8(16), np.uint8(15)
_REPEATS = 3  # times a changed frame is sent, in case it is lost
# While its readings change a robot sends them in every round, but its state, which is four fifths
# of a frame, only in one round of this many.
_STATE_EVERY = 3


class Live(Estimator):
    """See docs/algorithm.md for how this departs from the paper, and why."""

    reads = Belief

    def __init__(self, tuning: Tuning, name: str, resolution: float, times: Timekeeper) -> None:
        self._tuning, self._times, self._dated = tuning, times, times.version
        self._name = name
        self._threshold = int(np.clip(round(tuning.threshold / PER_LEVEL), 1, 100))
        self._tolerance = tuning.tolerated(resolution)
        self._trust = SelfTrust(self._tolerance, tuning.patience, times.older)
        self._standpoint = Standpoint(self._tolerance, tuning.patience + _STATE_EVERY, times.older)
        self._round = 0
        self._readings = NOTHING
        self._state = NOTHING
        self._strength: Array = np.zeros((0, 0), np.uint8)
        self._heard: dict[str, tuple[Belief, int]] = {}  # the last frame stands in for a lost one
        self._count = Count.of(Ballot([NOTHING], NOTHING.box), self._tolerance, None)
        self._voters = [name]  # of the count, in its order
        self._news = False  # whether anybody's readings have changed since the count
        self._shown: Grid | None = None
        self._measured = self._state_sent = -_STATE_EVERY  # the last rounds in which it did
        self._left_out = 0  # frames without the state since then
        self._offered = Grid(NOTHING.box, self._strength)  # the strengths at that time
        self._busy = False  # whether a step could change anything
        self._repeats = 0

    def measure(self, readings: Grid, window: Box) -> None:
        if window != self._state.box or not readings.same(self._readings):
            self._strength = Grid(self._state.box, self._strength).on(window).cells
            self._state, self._readings = self._state.on(window), readings
            self._busy, self._repeats, self._news = True, _REPEATS, True
            self._measured, self._shown = self._round, None

    def send(self) -> Belief | None:
        if not self._repeats and self._round % max(1, self._tuning.patience // 5):
            return None
        self._repeats = max(0, self._repeats - 1)
        recent = self._round - self._state_sent < _STATE_EVERY
        if recent and self._measured == self._round and self._vote().box.size:
            self._left_out += 1
            return Belief(NOTHING, np.zeros((0, 0), np.uint8), self._vote())
        state = self._state.trimmed()
        strength = self._offer(state.box)
        self._state_sent, self._left_out = self._round, 0
        return Belief(state, strength, self._vote())

    def _offer(self, box: Box) -> Array:
        """The strengths to send. One that is dying also counts down the frames that left it out,
        or a stale value would last three times as long among moving robots."""
        strength = Grid(self._state.box, self._strength).cropped(box).cells
        before, self._offered = self._offered.on(box).cells, Grid(box, strength)
        dying = (strength < before) & ((strength ^ before) <= _HOPS)
        spent = dying * np.uint8(self._left_out)
        passed_on = (strength > _VOTE) & ((strength & _HOPS) > spent + 1)  # not the last hop
        return np.asarray((strength - spent) * passed_on)

    def receive(self, sender: str, message: Belief) -> None:
        last = self._heard.get(sender)
        if last is None:
            self._repeats = _REPEATS
        elif message.readings.box.size and not message.state.box.size:  # the state was left out
            message = last[0]._replace(readings=message.readings)
        if last is None or not last[0].readings.same(message.readings):
            self._busy = self._news = True
        elif not self._busy:
            self._busy = not _same_state(last[0], message)
        self._heard[sender] = message, self._round

    def step(self) -> None:
        for name, (_, when) in list(self._heard.items()):
            if self._round - when > self._tuning.patience:
                self.forget(name)
        self._round += 1
        if self._dated != self._times.version:
            self._dated, self._busy, self._news = self._times.version, True, True
        if not self._busy:
            return
        voting = {name: heard for name, heard in self._heard.items() if heard[0].readings.box.size}
        witnesses = [belief.readings for belief, _ in voting.values()]
        silences = [self._round - when for _, when in voting.values()]
        seen = self._times.seen(
            dict(zip([self._name, *voting], [self._readings, *witnesses], strict=True))
        )
        before = self._state, self._strength, self._trust.charge
        votes = Grid(self._state.box, self._strength // _VOTE)
        self._trust.review(
            self._readings, witnesses, silences, self._state, votes, seen, news=self._news
        )
        self._trust.note_blank(blank=bool(self._heard) and not voting and not votes.cells.any())
        if self._news or self._trust.charge != before[2]:
            # Measure: the vote among this robot's readings and its neighbours'.
            ballot = Ballot(
                [self._vote(), *witnesses], self._state.box, self._tolerance.reach, seen=seen
            )
            self._count = Count.of(ballot, self._tolerance, None if self._trust.charge else 0)
            self._voters, self._news = [self._name, *voting], False
        backers = np.minimum(self._count.backers, 15).astype(np.uint8)
        self._update(self._count.team, (backers * _VOTE + _HOPS) * (backers > 0))
        self._standpoint.hear(self._count, self._state, self._strength, self._strength // _VOTE)
        self._shown = None
        changed = not (
            self._state.same(before[0])
            and np.array_equal(self._strength, before[1])
            and self._trust.charge == before[2]
        )
        self._busy = changed or self._trust.undecided or self._standpoint.undecided
        if changed:
            self._repeats = _REPEATS

    def _update(self, median: Array, own: Array) -> None:
        window, state = self._state
        # Censor: of each cell, keep only the neighbours that know it and are best informed.
        offers = []
        best = own.copy()
        misaligned = {self._voters[index] for index in self._count.misalignment.excluded}
        for belief in (
            belief for name, (belief, _) in self._heard.items() if name not in misaligned
        ):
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
        if not self._heard:  # none is on its way, and what the robot itself withdraws goes at once
            held[self._strength == _VOTE + _HOPS] = 0
        self._strength = np.where(known, best - ~source, held)
        levels = np.where(known, (mean + innovation).astype(np.int8), state)
        self._state = Grid(window, np.where(self._strength > 0, levels, np.int8(UNKNOWN)))

    def _vote(self) -> Grid:
        return NOTHING if self._trust.charge else self._readings

    def _map(self) -> Grid:
        if self._shown is None:
            self._shown = self._standpoint.shown(self._count, self._state, self._strength // _VOTE)
        return self._shown

    def estimate(self) -> Grid:
        return self._map().values()

    def forget(self, name: str) -> None:
        if self._heard.pop(name, None):
            self._busy = self._news = True

    def support(self) -> Grid:
        box, shown = self._map()
        votes = (self._strength // _VOTE).astype(np.int8)
        votes[(shown >= WALL) != (self._state.cells >= WALL)] = 1  # this robot's own reading
        count, (_, voters, walls, _) = self._count, self._count.ballot.tally()
        tied = (2 * walls == voters) & (walls > 0) & (count.ballot.clear_of_walls() == walls)
        local = Grid(count.ballot.box, (tied | count.unsettled) * (count.backers + 1)).on(box).cells
        votes[votes < local] = 0
        return Grid(box, np.where(shown < 0, np.int8(UNKNOWN), votes))

    def concerns(self) -> dict[str, str]:
        return {self._voters[index]: text for index, text in self._count.concerns().items()}

    def distrusted(self) -> dict[str, str]:
        return {self._name: self._trust.charge} if self._trust.charge else {}


def _same_state(one: Belief, other: Belief) -> bool:
    return one.state.same(other.state) and np.array_equal(one.strength, other.strength)

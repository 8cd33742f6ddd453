"""`relay`: the per-cell median of signed patches, one vote an origin."""

import numpy as np

from ..fusion.judge import strike_contradicted, vindicated
from ..fusion.poll import Ballot
from ..grid.cells import NOTHING, UNKNOWN, Box, Grid
from ..peers.gossip import Gossip
from ..wire.bundle import Bundle
from ..wire.frame import Checker, Signer
from .base import Estimator
from .tuning import Tuning

# Origins are judged on this much more than the window, as a share of its side. A liar whose patch
# only grazes the window could otherwise hide in a corner where liars are the majority.
_MARGIN = 1 / 6


class Relay(Estimator):
    """See docs/threat-model.md for exactly what this guarantees."""

    reads = Bundle

    def __init__(self, tuning: Tuning, signer: Signer, checker: Checker, max_patch: int) -> None:
        self._tuning = tuning
        self._max_patch = max_patch
        self._gossip = Gossip(
            signer,
            checker,
            max_patch,
            lifetime=max(6, round(tuning.lifetime * tuning.rate)),
            patience=tuning.patience,
            detour=tuning.detour,
        )
        self._readings = NOTHING
        self._window = NOTHING.box
        self._counted: tuple[object, ...] = ()
        self._median = self._margin = NOTHING
        self._dropped: dict[str, tuple[str, int]] = {}  # why, and when last found guilty

    def measure(self, readings: Grid, window: Box) -> None:
        self._window = window
        self._gossip.region = window.grown(round(window.height * _MARGIN))
        if max(readings.box.shape) > self._max_patch:
            readings = readings.cropped(Box.around(window.centre, self._max_patch)).trimmed()
        if not readings.box.size:  # still a patch, so that it withdraws the one before it
            readings = Grid.blank(Box.around(window.centre, 1), np.int8)
        if not readings.same(self._readings):
            self._readings = readings
            self._gossip.offer(readings)

    def send(self) -> Bundle | None:
        return self._gossip.send()

    def receive(self, sender: str, message: Bundle) -> None:
        self._gossip.receive(sender, message)

    def step(self) -> None:
        self._gossip.step()

    def estimate(self) -> Grid:
        self._count()
        return self._median.values()

    def forget(self, name: str) -> None:
        self._gossip.forget(name)
        self._dropped.pop(name, None)

    def support(self) -> Grid:
        self._count()
        return self._margin

    def distrusted(self) -> dict[str, str]:
        self._count()
        proven = "signed two different patches under one serial"
        reasons = {name: why for name, (why, _) in (self._dropped | self._gossip.offences).items()}
        return reasons | dict.fromkeys(self._gossip.equivocators(), proven)

    def _count(self) -> None:
        """Hold the vote, unless nothing has changed since the last one."""
        gossip, tolerance = self._gossip, self._tuning.tolerance
        inputs = gossip.version, self._window, gossip.round // gossip.lifetime
        if inputs == self._counted:
            return
        self._counted = inputs
        votes = {n: p for n, p in gossip.votes().items() if p.box.touches(gossip.region)}
        area = Box.enclosing(patch.box for patch in votes.values()).overlap(gossip.region)
        ballot = Ballot(list(votes.values()), area)
        if self._tuning.drop_contradicted:
            struck, tally = strike_contradicted(ballot, tolerance)
            names = list(votes)
            dropped = {names[i]: (str(record), gossip.round) for i, record in struck.items()}
            # A liar that has moved out of everyone's sight stays out for a patch's lifetime.
            unproven = {
                index: self._dropped[name]
                for index, name in enumerate(names)
                if name in self._dropped
                and name not in dropped
                and gossip.round - self._dropped[name][1] < gossip.lifetime
                and not vindicated(ballot, tally, index)
            }
            for index, verdict in unproven.items():
                ballot.strike(index)
                dropped[names[index]] = verdict
            self._dropped = dropped
            if unproven:
                tally = ballot.tally(tolerance)
        else:
            tally = ballot.tally(tolerance)
        margin = (2 * tally.agreeing.astype(np.int32) - tally.voters).clip(0, 100)
        margin = np.where(tally.median < 0, UNKNOWN, margin).astype(np.int8)
        self._median = Grid(area, tally.median).on(self._window)
        self._margin = Grid(area, margin).on(self._window)

"""`relay`: a vote among signed patches, one vote an origin."""

import numpy as np

from ..grid.cells import NOTHING, Box, Grid
from ..peers.gossip.exchange import Gossip
from ..peers.presence import Presence
from ..wire.bundle import Bundle
from ..wire.frame import Checker, Signer
from .base import Estimator
from .blacklist import Blacklist
from .timekeeper import Timekeeper
from .tuning import Tuning
from .vote.fuse import Count
from .vote.tally import Ballot

# Origins are judged on this much more than the window, as a share of its side. A liar whose patch
# only grazes the window could otherwise hide in a corner where liars are the majority.
_MARGIN = 1 / 6


class Relay(Estimator):
    """See docs/threat-model.md for exactly what this guarantees."""

    reads = Bundle

    def __init__(
        self,
        tuning: Tuning,
        signer: Signer,
        checker: Checker,
        max_patch: int,
        presence: Presence,
        times: Timekeeper,
    ) -> None:
        self._tuning, self._times = tuning, times
        self._max_patch = max_patch
        self._gossip = Gossip(
            signer,
            checker,
            max_patch,
            presence,
            lifetime=max(6, round(tuning.lifetime * tuning.rate)),
            patience=tuning.patience,
            detour=tuning.detour,
        )
        self._readings = NOTHING
        self._window = NOTHING.box
        self._counted: tuple[object, ...] = ()
        self._median = self._margin = NOTHING
        self._name, self._tolerance = signer.name, tuning.tolerated(signer.resolution)
        self._dropped = Blacklist(self._tolerance)
        self._concerns: dict[str, str] = {}

    def measure(self, readings: Grid, window: Box) -> None:
        self._window = window
        self._gossip.region = window.dilated(round(window.height * _MARGIN))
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
        self._dropped.forget(name)

    def support(self) -> Grid:
        self._count()
        return self._margin

    def distrusted(self) -> dict[str, str]:
        self._count()
        proven = "signed two different patches under one serial"
        reasons = self._dropped.reasons() | {
            n: why for n, (why, _) in self._gossip.offences.items()
        }
        return reasons | dict.fromkeys(self._gossip.equivocators(), proven)

    def concerns(self) -> dict[str, str]:
        self._count()
        return self._concerns

    def _count(self) -> None:
        """Hold the vote, unless nothing has changed since the last one."""
        gossip, tolerance, drop = self._gossip, self._tolerance, self._tuning.drop_contradicted
        inputs = gossip.version, self._window, gossip.round // gossip.lifetime, self._times.version
        if inputs == self._counted:
            return
        self._counted = inputs
        votes = {n: p for n, p in gossip.votes().items() if p.box.touches(gossip.region)}
        area = Box.enclosing(patch.box for patch in votes.values()).overlap(gossip.region)
        names, seen = list(votes), self._times.seen(votes)
        ballot = Ballot(list(votes.values()), area, tolerance.reach, seen=seen)
        if drop:
            self._dropped.lapse(self._name, gossip.round - gossip.lifetime)
            self._dropped.judge(ballot, names, gossip.round)
        count = Count.of(
            ballot, tolerance, names.index(self._name) if self._name in votes else None, drop=drop
        )
        self._concerns = {names[index]: text for index, text in count.concerns().items()}
        self._median, self._margin = (grid.on(self._window) for grid in count.fused()[:2])

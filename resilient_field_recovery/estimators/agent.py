"""One robot without ROS: its estimator, and the checks between that and the wire."""

from collections.abc import Mapping
from typing import NamedTuple

from ..grid.cells import NOTHING, Box, Grid
from ..wire.frame import Checker, Signer
from ..wire.freshness import Freshness
from ..wire.messages import Tick
from ..wire.packet import Message, Outgoing, Packet
from ..wire.report import Report
from .base import Estimator
from .live import Live
from .paper import Paper
from .relay import Relay
from .tuning import Tuning

FRAMES_PER_ROUND = 4  # read from one neighbour; older ones are dropped undecoded

Frames = dict[str, list[Packet]]  # one round's, by the link that they came on


class Transmission(NamedTuple):
    """A frame to publish. An honest robot's goes to all its neighbours, on its own link."""

    packet: Packet
    link: str
    to: str = ""


def cell_limit(window: int) -> int:
    """The most cells that a peer's frame may hold, for a robot whose window has this side."""
    return max(2**21, 4 * window**2)


class Agent:
    """Sees only its own readings and the bytes that its neighbours sent."""

    def __init__(
        self, tuning: Tuning, signer: Signer, checker: Checker, window: int, max_patch: int
    ) -> None:
        self.tuning, self.signer, self.checker = tuning, signer, checker
        self.name = signer.name
        self.side = window
        self.max_patch = max_patch
        self.estimator = self._make_estimator()
        self.round = 0
        self.bytes_sent = 0
        self.window: Box | None = None
        self.readings = NOTHING
        self.links: list[str] = []
        self.last_heard: dict[str, int] = {}  # the round of each neighbour's last good frame
        self.refusals: dict[str, tuple[str, int]] = {}  # each link's last refusal, and its round
        self._freshness = Freshness(checker, tuning.patience)

    def _make_estimator(self) -> Estimator:
        if self.tuning.estimator == "live":
            return Live(self.tuning, self.name)
        if self.tuning.estimator == "relay":
            return Relay(self.tuning, self.signer, self.checker, self.max_patch)
        return Paper(self.tuning)

    def measure(self, patch: Grid, centre: tuple[int, int]) -> None:
        """Centre the window on a cell, and take the levels of `patch` that lie in it."""
        self.window = Box.around(centre, self.side)
        self.readings = patch.cropped(self.window).trimmed()
        self.estimator.measure(self.readings, self.window)

    def send(self, *, tick: bool = False) -> list[Transmission]:
        """This round's frames. With `tick` there is one even if there is nothing to say."""
        out = self._transmissions(self.estimator.send() or (Tick() if tick else None))
        for transmission in out:
            self.bytes_sent += transmission.packet.size
        return out

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        return [] if message is None else [Transmission(self.seal(message), self.name)]

    def seal(self, message: Message) -> Packet:
        return Outgoing(message, self.signer, self.round, self.checker)

    def step(self, frames: Frames) -> None:
        """Read the round's frames, and update."""
        estimator, now = self.estimator, self.round
        for link, packets in frames.items():
            for packet in packets[-FRAMES_PER_ROUND:]:
                frame = packet.open(self.checker)
                if isinstance(frame, str):
                    self.refusals[link] = frame, now
                    continue
                sender, serial, message = frame
                if sender != link:
                    self.refusals[link] = "sent under another robot's name", now
                elif type(message) is not estimator.reads:
                    if not isinstance(message, Tick):
                        self.refusals[link] = "from another kind of estimator", now
                elif self._freshness.accept(sender, serial, now):
                    self.last_heard[sender] = now
                    estimator.receive(sender, message)
                else:
                    self.refusals[link] = "repeated, overtaken or replayed", now
        estimator.step()
        self.round += 1

    def neighbours(self) -> list[str]:
        """The robots heard within the timeout."""
        since = self.round - self.tuning.patience - 1
        return sorted(name for name, when in self.last_heard.items() if when >= since)

    def link(self, links: list[str]) -> None:
        """Name the robots whose frames can arrive, and drop the bookkeeping for all others."""
        self.links = links
        self.last_heard = {name: v for name, v in self.last_heard.items() if name in links}
        self.refusals = {name: v for name, v in self.refusals.items() if name in links}

    def use_roster(self, roster: Mapping[str, bytes]) -> None:
        """Switch to a changed roster, discarding all that was signed with keys no longer in it."""
        for name, key in (self.checker.roster or {}).items():
            if roster.get(name) != key:
                self.estimator.forget(name)
                self._freshness.forget(name)
        self.checker.roster = roster

    def report(self) -> Report:
        """What a monitor is told."""
        return Report(
            self.estimator.estimate(),
            self.readings,
            tuple(self.neighbours()),
            tuple(self.estimator.distrusted()),
            self.bytes_sent,
            self.tuning.lockstep,
        )

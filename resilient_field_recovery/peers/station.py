"""A robot's end of its links: it seals what goes out, and checks what comes in."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from ..grid.cells import Box
from ..wire.frame import Checker, Signer
from ..wire.freshness import Freshness
from ..wire.messages import Tick
from ..wire.packet import Message, Outgoing, Packet

FRAMES_PER_ROUND = 4  # read from one neighbour; older ones are dropped undecoded

Frames = dict[str, list[Packet]]  # one round's, by the link that they came on
_M = TypeVar("_M", bound=Message)


class Transmission(NamedTuple):
    """A frame to publish. An honest robot's goes to all its neighbours, on its own link."""

    packet: Packet
    link: str
    to: str = ""


class Station:
    """Counts rounds. A neighbour that is silent for `patience` of them is gone."""

    def __init__(self, signer: Signer, checker: Checker, patience: int) -> None:
        self.signer, self.checker, self.patience = signer, checker, patience
        self.name = signer.name
        self.round = 0
        self.bytes_sent = 0
        self.window: Box | None = None
        self.links: list[str] = []
        self.last_heard: dict[str, int] = {}  # the round of each neighbour's last good frame
        self.refusals: dict[str, tuple[str, int]] = {}  # each link's last refusal, and its round
        self._freshness = Freshness(checker, patience)

    def seal(self, message: Message) -> Packet:
        return Outgoing(message, self.signer, self.round, self.checker)

    def admit(self, frames: Frames, reads: type[_M]) -> Iterator[tuple[str, _M]]:
        """The senders and messages of the frames that pass every check."""
        now = self.round
        for link, packets in frames.items():
            for packet in packets[-FRAMES_PER_ROUND:]:
                frame = packet.open(self.checker)
                if isinstance(frame, str):
                    self.refusals[link] = frame, now
                    continue
                sender, serial, message = frame
                if sender != link:
                    self.refusals[link] = "sent under another robot's name", now
                elif not isinstance(message, reads):
                    if not isinstance(message, Tick):
                        self.refusals[link] = "from another kind of estimator", now
                elif self._freshness.accept(sender, serial, now):
                    self.last_heard[sender] = now
                    yield sender, message
                else:
                    self.refusals[link] = "repeated, overtaken or replayed", now

    def neighbours(self) -> list[str]:
        """The robots heard within the timeout."""
        since = self.round - self.patience - 1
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
                self.forget(name)
        self.checker.roster = roster

    def forget(self, name: str) -> None:
        """Start afresh with a robot whose key is no longer accepted."""
        self._freshness.forget(name)

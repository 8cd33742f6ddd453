"""A robot's end of its links: it seals what goes out, and checks what comes in."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from ..grid.cells import Box
from ..wire.ages import AgeNotes
from ..wire.challenges import Challenges
from ..wire.fields import FrameError
from ..wire.frame import Checker, Serial, Signer
from ..wire.freshness import Freshness
from ..wire.messages import Tick
from ..wire.packet import Frame, Message, Outgoing, Packet
from .allowance import Allowance
from .flood import Flood
from .presence import Presence

FRAMES_PER_ROUND = 4  # read from one neighbour; older ones are dropped undecoded
SET_BACK = "its clock was set back since its last start, or its old frames are replayed"
_NAMESAKE = "two robots have this name, or its old frames are replayed"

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
        self.reads: type[Message] = Tick  # the message that a barrier waits for
        self.name = signer.name
        self.round = 0
        self.bytes_sent = 0
        self.window: Box | None = None
        self.links: list[str] = []
        self.linked: dict[str, int] = {}  # the round in which each of those became a link
        self.last_heard: dict[str, int] = {}  # the round of each neighbour's last good frame
        self.refusals: dict[str, tuple[str, int]] = {}  # each link's last refusal, and its round
        self.presence: Presence | None = None  # if set, recordings are refused
        self.allowance: Allowance | None = None  # if set, it limits the work that a link can cause
        self.flood: Flood | None = None  # if set, it is given the notes of ages
        self.beacons = Freshness(checker, patience)
        self._undated: set[str] = set()  # the neighbours whose last good frame had no date
        self._freshness = Freshness(checker, patience)
        # For the frames that go beside a robot's map, and bear the same serial.
        self._beside: dict[type, Freshness] = {
            kind: Freshness(checker, patience) for kind in (Challenges, AgeNotes)
        }
        self._doubted: dict[str, Packet] = {}  # read again if the sender answers a challenge

    @property
    def sequence(self) -> int:
        """The sequence number for a frame that is sealed now."""
        return self.round

    @property
    def hears_older_robots(self) -> bool:
        """Whether a neighbour runs a release from before frames were dated."""
        return bool(self._undated) and not self._undated.isdisjoint(self.neighbours())

    def seal(self, message: Message) -> Packet:
        return Outgoing(message, self.signer, self.sequence, self.checker)

    def admit(self, frames: Frames, reads: type[_M]) -> list[tuple[str, _M]]:
        """The senders and messages of the frames that pass every check. Call it once a round."""
        admitted = self._admit(frames, reads)
        if presence := self.presence:
            for link, _ in admitted:  # what was in doubt has been overtaken
                self._doubted.pop(link, None)
            if answered := [link for link in self._doubted if presence.answered(link)]:
                admitted += self._admit({n: [self._doubted.pop(n)] for n in answered}, reads)
            for name, why in presence.unanswered().items():
                self.refusals[name] = why, self.round
        if self.allowance:
            self.allowance.step()
        return admitted

    def _admit(self, frames: Frames, reads: type[_M]) -> list[tuple[str, _M]]:
        admitted, now = [], self.round
        for link, packets in frames.items():
            # The newest are read first, so that it is the older ones that a budget leaves out.
            read: list[Frame] = []
            for packet in packets[: -FRAMES_PER_ROUND - 1 : -1]:
                frame = self._read(link, packet, reads, read)
                if not isinstance(frame, str):
                    read.insert(0, frame)
                elif frame:
                    self.refusals[link] = frame, now
            for _, serial, message in read:
                if isinstance(message, reads):
                    if self._freshness.accept(link, serial, now):
                        self.last_heard[link] = now
                        admitted.append((link, message))
                        (self._undated.add if serial.date is None else self._undated.discard)(link)
                    elif why := self._why_stale(self._freshness, link, serial):
                        self.refusals[link] = why, now
                elif self.presence and isinstance(message, Challenges):
                    self._beside[Challenges].accept(link, serial, now)
                    self.presence.receive(message)
                elif self.flood and isinstance(message, AgeNotes):
                    self._beside[AgeNotes].accept(link, serial, now)
                    try:
                        self.flood.receive(link, message)
                    except FrameError as error:
                        self.refusals[link] = f"as a robot's ages it sent {error}", now
        return admitted

    def _read(self, link: str, packet: Packet, reads: type, read: list[Frame]) -> Frame | str:
        """A frame, or why it is refused, or "". The body is read last, since it costs the most."""
        allowance, presence = self.allowance, self.presence
        if allowance and not allowance.may_read(link):
            return "more work than its share" if allowance.far_over(link) else ""
        if allowance and not allowance.may_check(link, packet.size):
            return "more bytes than its share"
        label = packet.label(self.checker)
        if isinstance(label, str):
            return label
        sender, serial, body = label
        if sender != link:
            return "sent under another robot's name"
        if body is not reads:
            readers: dict[type, object] = {Challenges: presence, AgeNotes: self.flood}
            if not readers.get(body):
                return "" if body in (Tick, *self._beside) else "from another kind of estimator"
        if not allowance:
            return packet.open(self.checker)

        # Nobody can run down a robot's allowance with copies of its frames.
        freshness = self._beside.get(body, self._freshness)
        if not freshness.is_new(link, serial, self.round) or (
            read and any(f.serial == serial and type(f.message) is body for f in read)
        ):
            return self._why_stale(freshness, link, serial)
        if presence and serial.date is not None:
            presence.dated[link] = self.round
            if body is reads and not presence.timely(link, serial):
                presence.ask(link, serial)
                self._doubted[link] = packet
                return ""
        frame = packet.open(self.checker)
        allowance.charge(link, packet.work)
        return frame

    def neighbours(self) -> list[str]:
        """The robots heard within the timeout."""
        since = self.round - self.patience - 1
        return sorted(name for name, when in self.last_heard.items() if when >= since)

    def link(self, links: list[str]) -> None:
        """Name the robots whose frames can arrive, and drop the bookkeeping for all others."""
        self.links = links
        self.linked = {name: self.linked.get(name, self.round) for name in links}
        self.last_heard = {name: v for name, v in self.last_heard.items() if name in links}
        self.refusals = {name: v for name, v in self.refusals.items() if name in links}
        self._undated.intersection_update(links)
        self._doubted = {name: v for name, v in self._doubted.items() if name in links}

    def use_roster(self, roster: Mapping[str, bytes]) -> None:
        """Switch to a changed roster, discarding all that was signed with keys no longer in it."""
        for name, key in (self.checker.roster or {}).items():
            if roster.get(name) != key:
                self.forget(name)
        self.checker.roster = roster

    def forget(self, name: str) -> None:
        """Start afresh with a robot whose key is no longer accepted."""
        for freshness in (self._freshness, *self._beside.values(), self.beacons):
            freshness.forget(name)
        self._doubted.pop(name, None)
        if self.presence:
            self.presence.forget(name)
        if self.flood:
            self.flood.forget(name)

    def _why_stale(self, freshness: Freshness, link: str, serial: Serial) -> str:
        """Nothing for a frame that is only just late: on a lossy link, honest ones swap places."""
        if freshness.of_an_earlier_start(link, serial):
            return _NAMESAKE if link in self.neighbours() else SET_BACK
        late = freshness.just_overtaken(link, serial, FRAMES_PER_ROUND)
        return "" if late else "repeated, overtaken or replayed"

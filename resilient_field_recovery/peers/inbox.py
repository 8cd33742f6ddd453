"""Where frames wait for the end of a round, and the barrier that keeps rounds in lock step."""

from ..wire.frame import Serial
from ..wire.messages import Tick
from ..wire.packet import Packet
from .station import FRAMES_PER_ROUND, Frames, Station


class Inbox:
    """Keeps each link's newest frames, undecoded. Never waits."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._frames: Frames = {}
        self.awaited: set[str] = set()  # the neighbours that this round still waits for

    def put(self, link: str, packet: Packet) -> bool:
        """Returns whether that was the frame which this round needed of that link."""
        _keep(self._frames, link, packet)
        return False

    @property
    def missing(self) -> set[str]:
        """Those awaited, and those given up on."""
        return set()

    def begin(self) -> None:
        """Start waiting for the frames of the station's present round."""

    def give_up(self) -> None:
        """Stop waiting for those awaited, until they have caught up."""

    def take(self) -> Frames:
        """The round's frames, in a fixed order so that rounding does not depend on arrival."""
        frames, self._frames = self._frames, {}
        return {link: frames[link] for link in self._station.links if link in frames}


class Barrier(Inbox):
    """Waits for every neighbour's frame of this round, and holds back those of the next."""

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._early: Frames = {}
        self._newest: dict[str, Serial] = {}
        self._reached: dict[str, int] = {}  # the round of each of those
        self._silent: set[str] = set()

    @property
    def missing(self) -> set[str]:
        return self.awaited | self._silent

    def begin(self) -> None:
        now, reached = self._station.round, self._reached
        missing = {name for name in self._station.links if reached.get(name, -1) < now}
        self._silent &= missing
        self.awaited = missing - self._silent

    def put(self, link: str, packet: Packet) -> bool:
        station = self._station
        early = self._reached.get(link, -1) >= station.round
        _keep(self._early if early else self._frames, link, packet)
        label = packet.label(station.checker)
        if isinstance(label, str):
            return False
        sender, serial, body = label
        newest = self._newest.get(link)
        if sender != link or body not in (station.reads, Tick) or (newest and serial <= newest):
            return False
        if isinstance(packet.open(station.checker), str):
            return False
        self._newest[link] = serial
        self._reached[link] = round_ = serial.round
        if needed := round_ >= station.round:
            self.awaited.discard(link)
            self._silent.discard(link)
        return needed

    def give_up(self) -> None:
        self._silent |= self.awaited
        self.awaited = set()

    def take(self) -> Frames:
        frames = super().take()
        self._frames, self._early = self._early, {}
        return frames


def _keep(frames: Frames, link: str, packet: Packet) -> None:
    packets = frames.setdefault(link, [])
    packets.append(packet)
    del packets[:-FRAMES_PER_ROUND]

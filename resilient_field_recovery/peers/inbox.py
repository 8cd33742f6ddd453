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

    def put(self, link: str, packet: Packet) -> None:
        _keep(self._frames, link, packet)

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
        self._silent: set[str] = set()

    def begin(self) -> None:
        now, newest = self._station.round, self._newest
        missing = {n for n in self._station.links if n not in newest or newest[n].round < now}
        self._silent &= missing
        self.awaited = missing - self._silent

    def put(self, link: str, packet: Packet) -> None:
        newest, now = self._newest.get(link), self._station.round
        _keep(self._early if newest and newest.round >= now else self._frames, link, packet)
        label = packet.label(self._station.checker)
        if isinstance(label, str) or label.body not in (self._station.reads, Tick):
            return
        if isinstance(frame := packet.open(self._station.checker), str):
            return
        if frame.sender == link and (not newest or frame.serial > newest):
            self._newest[link] = frame.serial
            if frame.serial.round >= now:
                self.awaited.discard(link)
                self._silent.discard(link)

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

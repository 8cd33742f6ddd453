"""Where frames wait for the end of a round, and the barrier that keeps rounds in lock step."""

from ..wire.frame import Serial
from ..wire.packet import Packet
from .agent import FRAMES_PER_ROUND, Agent, Frames


class Inbox:
    """Keeps each link's newest frames, undecoded. Never waits."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._frames: Frames = {}

    def put(self, link: str, packet: Packet) -> None:
        _keep(self._frames, link, packet)

    def awaited(self) -> list[str]:
        """The neighbours that this round is still waiting for."""
        return []

    def give_up(self) -> None:
        """Stop waiting for them, until they have caught up."""

    def take(self) -> Frames:
        """The round's frames, in a fixed order so that rounding does not depend on arrival."""
        frames, self._frames = self._frames, {}
        return {link: frames[link] for link in self._agent.links if link in frames}


class Barrier(Inbox):
    """Waits for every neighbour's frame of this round, and holds back those of the next."""

    def __init__(self, agent: Agent) -> None:
        super().__init__(agent)
        self._early: Frames = {}
        self._newest: dict[str, Serial] = {}
        self._silent: set[str] = set()

    def put(self, link: str, packet: Packet) -> None:
        _keep(self._early if self._arrived(link) else self._frames, link, packet)
        frame = packet.open(self._agent.checker)
        if not isinstance(frame, str) and frame.sender == link:
            self._newest[link] = max(frame.serial, self._newest.get(link, frame.serial))
            if self._arrived(link):
                self._silent.discard(link)

    def _arrived(self, link: str) -> bool:
        newest = self._newest.get(link)
        return newest is not None and newest.sequence >= self._agent.round

    def awaited(self) -> list[str]:
        return [n for n in self._agent.links if n not in self._silent and not self._arrived(n)]

    def give_up(self) -> None:
        self._silent = (self._silent | set(self.awaited())) & set(self._agent.links)

    def take(self) -> Frames:
        frames = super().take()
        self._frames, self._early = self._early, {}
        return frames


def _keep(frames: Frames, link: str, packet: Packet) -> None:
    packets = frames.setdefault(link, [])
    packets.append(packet)
    del packets[:-FRAMES_PER_ROUND]

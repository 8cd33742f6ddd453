"""What a robot needs of whatever carries its frames."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from ...wire.packet import Packet
from ..station import Station, Transmission

BEACONS, BEACONS_KEPT = "beacons", 128  # their topic, and how many may wait


class Channel(NamedTuple):
    """One kind of frames, and the limits that hold for them on any link."""

    topic: str
    # It is given a neighbour's name and frame. If it returns True, that one's next may wait.
    take: Callable[[str, Packet], bool | None]
    depth: int  # frames that may wait, from each neighbour
    max_bytes: int

    def packet(self, data: bytes) -> Packet:
        """Of an oversize message, only as much is kept as gets it refused."""
        return Packet(data[: self.max_bytes + 1])


class Broadcast(Protocol):
    """Topics that the whole team shares. Anybody may send on them, and messages may be lost."""

    def hear_all(self, topic: str, take: Callable[[bytes], None], depth: int) -> None:
        """Take the messages on a topic, of which so many may wait."""

    def tell_all(self, topic: str, data: bytes) -> None:
        """Send a message to all who hear that topic."""


class Link(Broadcast, Protocol):
    """It carries a `Channel`'s bytes and vouches for none of them. It may lose frames."""

    def listen_to(self, names: Iterable[str]) -> None:
        """Take the frames of exactly these robots."""

    def send(self, transmission: Transmission) -> None:
        """Send a frame to all who listen."""

    def poll(self, names: Iterable[str]) -> None:
        """Hand over what has come from these robots, and on the shared topics."""

    def why_silent(self) -> str:
        """The likely cause and the remedy, if a neighbour has never been heard."""

    def close(self) -> None:
        """Leave the network."""


def silences(station: Station, link: Link) -> dict[str, str]:
    """The neighbours that are not heard, though they have been links for a whole timeout. The link
    says why of those that have sent nothing yet."""
    since = station.round - station.patience
    silent = {name for name, when in station.linked.items() if when < since}
    silent.difference_update(station.neighbours())
    unheard = silent.difference(station.last_heard, station.refusals)
    why = f"silent from the start: {link.why_silent()}" if unheard else ""
    return {name: why if name in unheard else "silent" for name in station.links if name in silent}

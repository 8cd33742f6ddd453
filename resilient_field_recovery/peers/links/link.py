"""What a robot needs of whatever carries its frames."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from ...wire.packet import Packet
from ..station import Station, Transmission

BEACONS_KEPT = 128


class Channel(NamedTuple):
    """One kind of frames, and the limits that hold for them on any link."""

    topic: str
    take: Callable[[str, Packet], None]  # is given each neighbour's name and frame
    depth: int  # frames that may wait, from each neighbour
    max_bytes: int

    def packet(self, data: bytes) -> Packet:
        """Of an oversize message, only as much is kept as gets it refused."""
        return Packet(data[: self.max_bytes + 1])


class Link(Protocol):
    """It carries a `Channel`'s bytes and vouches for none of them. It may lose frames."""

    def listen_to(self, names: Iterable[str]) -> None:
        """Take the frames of exactly these robots."""

    def send(self, transmission: Transmission) -> None:
        """Send a frame to all who listen."""

    def poll(self, names: Iterable[str]) -> None:
        """Hand over what has come from these robots, and any beacons."""

    def beacons(self, take: Callable[[bytes], None]) -> Callable[[bytes], None]:
        """Take every robot's beacons. Returns the function that sends one."""

    def why_silent(self) -> str:
        """The likely cause and the remedy, if a neighbour has never been heard."""

    def close(self) -> None:
        """Leave the network."""


def silences(station: Station, link: Link) -> dict[str, str]:
    """The neighbours that are not heard. The link says why of those that have sent nothing yet."""
    silent = set(station.links).difference(station.neighbours())
    unheard = silent.difference(station.last_heard, station.refusals)
    why = f"silent from the start: {link.why_silent()}" if unheard else ""
    return {name: why if name in unheard else "silent" for name in station.links if name in silent}

"""Finding neighbours by their beacons, as the team moves."""

import math
from collections import deque

from ..wire.freshness import Freshness
from ..wire.messages import Beacon
from ..wire.packet import Packet
from .station import Station

MAX_NEIGHBOURS = 24
_BEACON_BYTES = 256
_PER_ROUND = 128  # beacons read
_SLACK = 1.1  # a link is kept a little beyond the range, so that it does not flicker


class Discovery:
    """Keeps the nearest robots whose beacons place them within `reach` cells."""

    def __init__(self, station: Station, reach: float) -> None:
        self._station = station
        self._reach = reach
        self._waiting: deque[bytes] = deque(maxlen=_PER_ROUND)
        self._freshness = Freshness(station.checker, station.patience)
        self._near: dict[str, tuple[float, int]] = {}  # distance, and the round it was heard

    def beacon(self) -> bytes | None:
        """This robot's beacon, in the rounds when one is due."""
        station = self._station
        if station.window is None or station.round % max(1, station.patience // 5):
            return None
        data = station.seal(Beacon(*station.window.centre)).data
        station.bytes_sent += len(data)
        return data

    def put(self, data: bytes) -> None:
        if len(data) <= _BEACON_BYTES:
            self._waiting.append(data)

    def neighbours(self) -> list[str]:
        """Read the beacons that have arrived, and name the robots in range."""
        station = self._station
        while self._waiting and station.window is not None:
            frame = Packet(self._waiting.popleft()).open(station.checker)
            if (
                not isinstance(frame, str)
                and isinstance(frame.message, Beacon)
                and frame.sender != station.name
                and self._freshness.accept(frame.sender, frame.serial, station.round)
            ):
                distance = math.dist(frame.message, station.window.centre)
                reach = self._reach * (_SLACK if self._near.pop(frame.sender, None) else 1)
                if distance <= reach:
                    self._near[frame.sender] = distance, station.round
        since = station.round - station.patience
        fresh = sorted((far, name) for name, (far, when) in self._near.items() if when >= since)
        self._near = {name: self._near[name] for _, name in fresh[:MAX_NEIGHBOURS]}
        return sorted(self._near)

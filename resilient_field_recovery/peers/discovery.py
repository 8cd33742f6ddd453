"""Finding neighbours by their beacons, as the team moves."""

import math
import random
from collections import deque

from ..wire.fields import FrameError
from ..wire.frame import Serial, peek
from ..wire.messages import Beacon
from ..wire.packet import Packet
from .budget import Budget
from .station import Station

MAX_NEIGHBOURS = 24
_BEACON_BYTES = 256
_PER_ROUND = 128  # beacons read; other names wait for their turn
_SAVED, _PER_NAME = 16, 2  # beacons read under one name: at once, and in each round
_STRANGERS = 512  # names that may wait, when there is no roster to bound them
_SLACK = 1.1  # a link is kept a little beyond the range, so that it does not flicker


class Discovery:
    """Keeps the nearest robots whose beacons place them within `reach` cells."""

    def __init__(self, station: Station, reach: float) -> None:
        self._station = station
        self._reach = reach
        self._waiting: dict[str, deque[bytes]] = {}
        self._checks = Budget(_SAVED, _PER_NAME)
        self._chance = random.Random(station.signer.boot)
        self._near: dict[str, tuple[tuple[bool, float], int]] = {}  # rank, and the round heard

    def beacon(self) -> bytes | None:
        """This robot's beacon, in the rounds when one is due."""
        station = self._station
        if station.window is None or station.round % max(1, station.patience // 5):
            return None
        data = station.seal(Beacon(*station.window.centre)).data
        station.bytes_sent += len(data)
        return data

    def put(self, data: bytes) -> None:
        """File a beacon under the name that it bears, so that no name can crowd out another."""
        try:
            name = peek(data).sender if len(data) <= _BEACON_BYTES else ""
        except FrameError:
            return
        roster, waiting = self._station.checker.roster, self._waiting
        if roster is None:
            welcome = name in waiting or name in self._near or len(waiting) < _STRANGERS
        else:
            welcome = name in roster
        if name and welcome and name != self._station.name:
            waiting.setdefault(name, deque(maxlen=_PER_ROUND)).append(data)

    def neighbours(self) -> list[str]:
        """Read the beacons that have arrived, and name the robots in range."""
        station, left = self._station, _PER_ROUND
        while self._waiting and left > 0 and station.window is not None:
            name = next(iter(self._waiting))
            left -= self._read(name, list(self._waiting.pop(name)), station.window.centre)
        self._checks.step()
        # A robot whose frames still arrive is kept, since its beacons may have been crowded out.
        since = station.round - station.patience
        fresh = [
            (rank, name)
            for name, (rank, when) in self._near.items()
            if max(when, station.last_heard.get(name, when)) >= since
        ]
        self._near = {name: self._near[name] for _, name in sorted(fresh)[:MAX_NEIGHBOURS]}
        return sorted(self._near)

    def _read(self, name: str, beacons: list[bytes], centre: tuple[int, int]) -> int:
        """Take one good beacon of a name, and return how many were checked to find it."""
        station, checked = self._station, 0
        # The newest comes first. If it is forged, the forger cannot know which is tried next.
        newest = beacons.pop()
        self._chance.shuffle(beacons)
        for data in (newest, *beacons):
            if not self._checks.allows(name):
                break
            self._checks.spend(name, 1)
            checked += 1
            packet = Packet(data)
            label = packet.label(station.checker)
            if isinstance(label, str) or label.body is not Beacon:
                continue
            frame = packet.open(station.checker)
            if (
                not isinstance(frame, str)
                and isinstance(frame.message, Beacon)
                and station.beacons.accept(name, frame.serial, station.round)
            ):
                self._place(name, frame.serial, math.dist(frame.message, centre))
                break
        return checked

    def _place(self, name: str, serial: Serial, distance: float) -> None:
        station = self._station
        if distance <= self._reach * (_SLACK if self._near.pop(name, None) else 1):
            # What may be a recording gets a link, on which to answer, only if there is room.
            presence = station.presence
            doubted = bool(presence and not presence.timely(name, serial))
            doubted = doubted and name not in station.last_heard
            self._near[name] = (doubted, distance), station.round

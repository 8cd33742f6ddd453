"""The newest snapshot of each entry, and enough of its past to send only what changed."""

from collections import ChainMap, deque
from contextlib import suppress
from typing import NamedTuple

from ...wire.fields import FrameError
from ...wire.frame import Serial
from ...wire.tiles.entry import Entry, entry_of
from ...wire.tiles.frame import NO_TAG, TAG
from ...wire.tiles.snapshot import Manifest, Place, Snapshot, Tile, Tiles

MAX_MAPS = 256
MAX_TILES = 2**14  # in the bounding boxes of all maps together: 268 MB once they are unpacked
# Finished runs and records: so many entries and bytes in all, and an eighth of that for one robot.
MAX_RUNS, _MAX_BYTES, _ONE_ROBOT = 2048, 2**27, 1 / 8
_UNPACKED = 2000  # bytes that each of their tiles counts as besides, since it must be drawn
_REMEMBERED = 4  # snapshots of each map; a neighbour is seldom more than one behind


class _Past(NamedTuple):
    snapshots: deque[Snapshot]  # they share the tiles that did not change
    changed: dict[Place, Serial]  # the snapshot in which each tile was last seen to change


class Cache:
    """An older snapshot never takes the place of a newer one. When a robot's newest map is of
    another run than the last, that one becomes a finished run, and so need not travel again."""

    def __init__(self) -> None:
        self.snapshots: dict[str, Snapshot] = {}  # each robot's newest map
        self.runs: dict[str, Snapshot] = {}  # finished runs and records, by their entries' names
        self.held = ChainMap(self.snapshots, self.runs)
        self.sizes: dict[str, int] = {}  # packed bytes
        self._past: dict[str, _Past] = {}

    def lacks(self, origin: str, serial: Serial) -> bool:
        """Whether this snapshot would be news."""
        held = self._nearest(origin)
        return (not held or serial > held.manifest.serial) and not self._is_pruned(origin, held)

    def base(self, origin: str) -> tuple[Serial, bytes, Tiles]:
        """The serial, the tag and the tiles that an update to this map would start from."""
        if not (held := self._nearest(origin)):
            return Serial(0, 0), NO_TAG, {}
        return held.manifest.serial, held.manifest.root[:TAG], held.tiles

    def serials(self, origin: str) -> list[Serial]:
        """Of the last few snapshots of a map."""
        past = self._past.get(origin)
        return [snapshot.manifest.serial for snapshot in past.snapshots] if past else []

    def _nearest(self, origin: str) -> Snapshot | None:
        """A run that has finished may still be held as its robot's newest map."""
        held = self.held.get(origin) or self.snapshots.get(entry_of(origin).robot)
        return held if held and held.manifest.is_of(origin) else None

    def _is_pruned(self, origin: str, held: Snapshot | None) -> bool:
        entry = entry_of(origin)
        return (
            not held
            and bool(entry.run)
            and any(s.manifest.prunes(entry) for s in self.runs.values())
        )

    def require_room(self, manifest: Manifest) -> None:
        others = [
            e.manifest.box.size for name, e in self.snapshots.items() if name != manifest.origin
        ]
        if len(others) >= MAX_MAPS or sum(others) + manifest.box.size > MAX_TILES:
            raise FrameError(f"no room beyond {MAX_MAPS} maps, or {MAX_TILES:,} tiles in all")

    def require_room_for_run(self, origin: str, snapshot: Snapshot) -> None:
        manifest = snapshot.manifest
        others = [n for n in self.runs if n != origin and not manifest.prunes(entry_of(n))]
        its_own = [name for name in others if entry_of(name).robot == manifest.origin]
        for names, share in (others, 1), (its_own, _ONE_ROBOT):
            size = snapshot.size + _UNPACKED * len(snapshot.tiles)
            size += sum(self.sizes[n] + _UNPACKED * len(self.runs[n].tiles) for n in names)
            if len(names) >= share * MAX_RUNS or size > share * _MAX_BYTES:
                raise FrameError("more finished runs than there is room for")

    def put(self, snapshot: Snapshot, origin: str) -> list[Tile]:
        """Hold a snapshot that is news, and return those of its tiles that have changed."""
        manifest, last = snapshot.manifest, self.snapshots.get(origin)
        if last and 0 != last.manifest.geometry.run != manifest.geometry.run:
            self._finish(last)
        before = self.held[origin].tiles if origin in self.held else {}
        past = self._past.get(origin) or _Past(deque(maxlen=_REMEMBERED), {})
        past.snapshots.append(snapshot)
        changed = {
            place: past.changed[place] if before.get(place) == tile else manifest.serial
            for place, tile in snapshot.tiles.items()
        }
        self._past[origin] = _Past(past.snapshots, changed)
        (self.runs if entry_of(origin).run else self.snapshots)[origin] = snapshot
        self.sizes[origin] = snapshot.size + len(manifest.sealed) * bool(manifest.record)
        for name in list(self.runs) if manifest.record else ():
            if manifest.prunes(entry_of(name)):
                self._drop(name)
        return [snapshot.tiles[place] for place, when in changed.items() if when == manifest.serial]

    def _finish(self, last: Snapshot) -> None:
        robot = last.manifest.origin
        name, past = Entry(robot, last.manifest.geometry.run).name, self._past[robot]
        self._drop(robot)
        with suppress(FrameError):
            if self.lacks(name, last.manifest.serial):
                self.require_room_for_run(name, last)
                self.runs[name], self.sizes[name], self._past[name] = last, last.size, past

    def update(self, origin: str, serial: Serial, base: bytes) -> bytes:
        """The newest snapshot, for a neighbour that holds the one with this serial and tag."""
        newest, past = self.held[origin], self._past[origin]
        if base == NO_TAG:
            return newest.update({})
        for manifest, tiles in past.snapshots:
            if manifest.root[:TAG] == base:
                return newest.update(tiles)
        # If a tile changed and changed back unseen, the hash fails and the neighbour asks for all.
        return newest.update({}, {place for place, when in past.changed.items() if when <= serial})

    def forget(self, robot: str) -> None:
        for name in [name for name in self.held if entry_of(name).robot == robot]:
            self._drop(name)

    def _drop(self, origin: str) -> None:
        for table in (self.snapshots, self.runs, self.sizes, self._past):
            table.pop(origin, None)

"""The newest snapshot of each robot's map, and enough of its past to send only what changed."""

from collections import deque
from typing import NamedTuple

from ...wire.fields import FrameError
from ...wire.frame import Serial
from ...wire.tiles.frame import NO_TAG, TAG
from ...wire.tiles.snapshot import Manifest, Place, Snapshot, Tile, Tiles

MAX_MAPS = 256
MAX_TILES = 2**14  # in the bounding boxes of all maps together: 268 MB once they are unpacked
_REMEMBERED = 4  # snapshots of each map; a neighbour is seldom more than one behind


class _Past(NamedTuple):
    snapshots: deque[Snapshot]  # they share the tiles that did not change
    changed: dict[Place, Serial]  # the snapshot in which each tile was last seen to change


class Cache:
    """An older snapshot never takes the place of a newer one."""

    def __init__(self) -> None:
        self.snapshots: dict[str, Snapshot] = {}
        self.sizes: dict[str, int] = {}  # packed bytes
        self._past: dict[str, _Past] = {}

    def lacks(self, origin: str, serial: Serial) -> bool:
        """Whether this snapshot would be news."""
        return origin not in self.snapshots or serial > self.snapshots[origin].manifest.serial

    def base(self, origin: str) -> tuple[Serial, bytes, Tiles]:
        """The serial, the tag and the tiles that an update to this map would start from."""
        if origin not in self.snapshots:
            return Serial(0, 0), NO_TAG, {}
        manifest, tiles = self.snapshots[origin]
        return manifest.serial, manifest.root[:TAG], tiles

    def require_room(self, manifest: Manifest) -> None:
        others = [
            e.manifest.box.size for name, e in self.snapshots.items() if name != manifest.origin
        ]
        if len(others) >= MAX_MAPS or sum(others) + manifest.box.size > MAX_TILES:
            raise FrameError(f"no room beyond {MAX_MAPS} maps, or {MAX_TILES:,} tiles in all")

    def put(self, snapshot: Snapshot) -> list[Tile]:
        """Hold a snapshot that is news, and return those of its tiles that have changed."""
        origin, serial = snapshot.manifest.origin, snapshot.manifest.serial
        before = self.base(origin)[2]
        past = self._past.get(origin) or _Past(deque(maxlen=_REMEMBERED), {})
        past.snapshots.append(snapshot)
        changed = {
            place: past.changed[place] if before.get(place) == tile else serial
            for place, tile in snapshot.tiles.items()
        }
        self._past[origin] = _Past(past.snapshots, changed)
        self.snapshots[origin], self.sizes[origin] = snapshot, snapshot.size
        return [snapshot.tiles[place] for place, when in changed.items() if when == serial]

    def update(self, origin: str, serial: Serial, base: bytes) -> bytes:
        """The newest snapshot, for a neighbour that holds the one with this serial and tag."""
        newest, past = self.snapshots[origin], self._past[origin]
        if base == NO_TAG:
            return newest.update({})
        for manifest, tiles in past.snapshots:
            if manifest.root[:TAG] == base:
                return newest.update(tiles)
        # If a tile changed and changed back unseen, the hash fails and the neighbour asks for all.
        return newest.update({}, {place for place, when in past.changed.items() if when <= serial})

    def forget(self, origin: str) -> None:
        for table in (self.snapshots, self.sizes, self._past):
            table.pop(origin, None)

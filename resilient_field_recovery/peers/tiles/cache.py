"""The newest edition of each robot's map, and enough of its past to send only what changed."""

from collections import deque
from typing import NamedTuple

from ...wire.fields import FrameError
from ...wire.frame import Serial
from ...wire.tiles.frame import NO_TAG, TAG
from ...wire.tiles.snapshot import Edition, Head, Place, Tile, Tiles

MAX_MAPS = 256
MAX_TILES = 2**14  # in the bounding boxes of all maps together: 268 MB once they are unpacked
_REMEMBERED = 4  # editions of each map; a neighbour is seldom more than one behind


class _Past(NamedTuple):
    editions: deque[Edition]  # they share the tiles that did not change
    changed: dict[Place, Serial]  # the edition in which each tile was last seen to change


class Shelf:
    """An older edition never takes the place of a newer one."""

    def __init__(self) -> None:
        self.editions: dict[str, Edition] = {}
        self.sizes: dict[str, int] = {}  # packed bytes
        self._past: dict[str, _Past] = {}

    def lacks(self, origin: str, serial: Serial) -> bool:
        """Whether this edition would be news."""
        return origin not in self.editions or serial > self.editions[origin].head.serial

    def base(self, origin: str) -> tuple[Serial, bytes, Tiles]:
        """The serial, the tag and the tiles that an update to this map would start from."""
        if origin not in self.editions:
            return Serial(0, 0), NO_TAG, {}
        head, tiles = self.editions[origin]
        return head.serial, head.root[:TAG], tiles

    def require_room(self, head: Head) -> None:
        others = [e.head.box.size for name, e in self.editions.items() if name != head.origin]
        if len(others) >= MAX_MAPS or sum(others) + head.box.size > MAX_TILES:
            raise FrameError(f"no room beyond {MAX_MAPS} maps, or {MAX_TILES:,} tiles in all")

    def put(self, edition: Edition) -> list[Tile]:
        """Hold an edition that is news, and return those of its tiles that have changed."""
        origin, serial = edition.head.origin, edition.head.serial
        before = self.base(origin)[2]
        past = self._past.get(origin) or _Past(deque(maxlen=_REMEMBERED), {})
        past.editions.append(edition)
        changed = {
            place: past.changed[place] if before.get(place) == tile else serial
            for place, tile in edition.tiles.items()
        }
        self._past[origin] = _Past(past.editions, changed)
        self.editions[origin], self.sizes[origin] = edition, edition.size
        return [edition.tiles[place] for place, when in changed.items() if when == serial]

    def update(self, origin: str, serial: Serial, base: bytes) -> bytes:
        """The newest edition, for a neighbour that holds the one with this serial and tag."""
        newest, past = self.editions[origin], self._past[origin]
        if base == NO_TAG:
            return newest.update({})
        for head, tiles in past.editions:
            if head.root[:TAG] == base:
                return newest.update(tiles)
        # If a tile changed and changed back unseen, the hash fails and the neighbour asks for all.
        return newest.update({}, {place for place, when in past.changed.items() if when <= serial})

    def forget(self, origin: str) -> None:
        for table in (self.editions, self.sizes, self._past):
            table.pop(origin, None)

"""Sending each neighbour the updates that it wants, in turn and within its budget."""

from dataclasses import dataclass

from ...wire.frame import Serial
from ...wire.tiles.entry import entry_of
from ...wire.tiles.frame import MAX_ENTRIES, MAX_PIECE, Piece, Want, tag_of
from ..budget import Budget
from .cache import Cache

# What a neighbour may ask for beyond the news: everything, three times over, which lets a robot
# with no store restart twice in a row; and after that everything once in two minutes.
_COPIES, _SPARE_BYTES, _REFILL_ROUNDS = 3, 2**16, 600
_NEWS_SHARE, _HEAD_BYTES = 1.5, 512  # an update is at most its changed tiles and a manifest
_CROSSED = 3  # rounds within which a want may have crossed the piece that answers it
_KEPT = 300  # rounds for which an update can be taken up again after a break
_SMALLEST = 64  # bytes worth a piece's header


@dataclass
class _Update:
    origin: str
    base: bytes
    data: bytes
    tag: bytes
    used: int
    began: int = -_KEPT  # the round in which its start was last sent
    reached: int = 0  # and how far it has been sent since


class Uploads:
    """All neighbours hear each piece, so those that want the same update share it."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._updates: dict[tuple[str, Serial, bytes, Serial], _Update] = {}
        self._queues: dict[str, dict[str, tuple[_Update, int]]] = {}  # by link, then by origin
        self.budget = Budget(_SPARE_BYTES, 1)  # bytes
        self._round = 0

    def allow_for_news(self, size: int) -> None:
        """Every neighbour is due a snapshot whose changed tiles take `size` bytes."""
        self.budget.step(_NEWS_SHARE * (size + _HEAD_BYTES))

    def take(self, link: str, want: Want) -> None:
        snapshot = self._cache.held.get(want.origin)
        if (
            snapshot is None
            or snapshot.manifest.serial <= want.serial
            or not self.budget.allows(link)
        ):
            return
        update, offset = self._resumed(want) or (self._begun(want, snapshot.manifest.serial), 0)
        if not offset and self._round - update.began <= _CROSSED:
            offset = update.reached
        queue = self._queues.setdefault(link, {})
        before, paid_from = queue.get(want.origin, (None, 0))
        unpaid = (paid_from if before is update else len(update.data)) - offset
        self.budget.spend(link, max(unpaid, _SMALLEST))
        update.used = self._round
        if offset < len(update.data):
            queue[want.origin] = update, offset

    def _resumed(self, want: Want) -> tuple[_Update, int] | None:
        for update in self._updates.values():
            if (update.tag, update.origin, update.base) == (want.update, want.origin, want.base):
                return update, want.offset
        return None

    def _begun(self, want: Want, newest: Serial) -> _Update:
        key = want.origin, want.serial, want.base, newest
        if key not in self._updates:
            data = self._cache.update(want.origin, want.serial, want.base)
            self._updates[key] = _Update(want.origin, want.base, data, tag_of(data), self._round)
        return self._updates[key]

    def pieces(self, room: int) -> tuple[Piece, ...]:
        """At most `room` bytes. The link, and its map, that were served last go to the back.

        Two places are left, for a bulletin and for the offers of runs.
        """
        pieces: list[Piece] = []
        while len(pieces) < MAX_ENTRIES - 2 and (
            link := next((name for name, queue in self._queues.items() if queue), None)
        ):
            origin, (update, offset) = next(iter(self._queues[link].items()))
            piece = Piece(origin, update.base, update.tag, len(update.data), offset, b"")
            room -= len(piece.pack())
            if room < _SMALLEST:
                break
            pieces.append(piece._replace(data=update.data[offset : offset + min(room, MAX_PIECE)]))
            room -= len(pieces[-1].data)
            self._sent(update, offset, offset + len(pieces[-1].data))
            self._queues[link] = self._queues.pop(link)
        return tuple(pieces)

    def _sent(self, update: _Update, start: int, end: int) -> None:
        if not start:
            update.began = self._round
        update.used, update.reached = self._round, end
        for queue in self._queues.values():
            wanted, offset = queue.get(update.origin, (None, 0))
            if wanted is update and start <= offset < end:
                del queue[update.origin]
                if end < len(update.data):
                    queue[update.origin] = update, end

    def step(self, heard: list[str]) -> None:
        self._round += 1
        held = sum(self._cache.sizes.values())
        self.budget.capacity = _COPIES * held + _SPARE_BYTES
        self.budget.step((held + _SPARE_BYTES / 10) / _REFILL_ROUNDS)
        self._queues = {link: queue for link, queue in self._queues.items() if link in heard}
        since = self._round - _KEPT
        self._updates = {key: u for key, u in self._updates.items() if u.used >= since}

    def forget(self, name: str) -> None:
        self._updates = {
            key: u for key, u in self._updates.items() if entry_of(u.origin).robot != name
        }
        self._queues.pop(name, None)
        for queue in self._queues.values():
            for origin in [origin for origin in queue if entry_of(origin).robot == name]:
                del queue[origin]

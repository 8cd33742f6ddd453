"""Fetching newer snapshots from the neighbours that offer them, none of whom is believed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ...wire.fields import FrameError
from ...wire.frame import Checker, Serial
from ...wire.tiles.entry import entry_of
from ...wire.tiles.frame import NO_TAG, Piece, Want
from ...wire.tiles.snapshot import MAX_SIDE, Snapshot, Update
from ..budget import Budget
from .cache import Cache

# Tiles a round, from one origin. A snapshot counts as its whole bounding box, since all of that is
# unpacked and drawn again, and as one more for each kilobyte that has changed.
TILE_RATE = 10
_TILE_BURST = 2 * MAX_SIDE**2
_LEAST = 25  # tiles that any snapshot counts as, so that there are at most two a second
_USUAL = 0.05  # metres a cell; a coarser tile counts as all those that it covers
AT_ONCE = 8  # updates from one neighbour, which bounds the bytes that are not yet checked
# In rounds. An answer takes two or three.
_ASK_AGAIN, _TRIES, _ASK_AT_LEAST = 8, 6, 50
_UNANSWERED, _OVERDUE = 15, 50  # until one more neighbour is asked; doubled for each further one
_GIVE_UP = 150

Offers = Mapping[str, Mapping[str, Serial]]  # by link, then by origin


@dataclass
class _Download:
    base: bytes
    offered: Serial
    began: int
    moved: int  # the round of its last piece
    due: int  # and of its next want
    asked: int = 0  # times since then
    tag: bytes = NO_TAG
    size: int = 0
    data: bytearray = field(default_factory=bytearray)


class Downloads:
    """Each link's bytes are kept apart until they match the origin's signature."""

    def __init__(self, cache: Cache, checker: Checker) -> None:
        self._cache, self._checker = cache, checker
        self._running: dict[str, dict[str, _Download]] = {}  # by origin, then by link
        self._barred: dict[tuple[str, str], int] = {}  # link and origin, until a round
        self._slow: dict[str, int] = {}  # links that are asked last, until a round
        self._changes = Budget(_TILE_BURST, TILE_RATE)  # tiles that each origin has changed of late
        self._waste = Budget(_TILE_BURST, TILE_RATE)  # and that each link has sent in vain
        self._round = 0
        self.faults: dict[str, tuple[str, int]] = {}  # each link's last bad update, and its round

    def step(self, offers: Offers) -> None:
        """Begin a round: give up what has stalled, and start on what is newly offered."""
        now = self._round = self._round + 1
        self._changes.step()
        self._waste.step()
        self._barred = {key: until for key, until in self._barred.items() if until > now}
        self._slow = {link: until for link, until in self._slow.items() if until > now}
        self.faults = {link: f for link, f in self.faults.items() if now - f[1] <= _GIVE_UP}
        for origin, link, download in list(self._each()):
            if not self._cache.lacks(origin, download.offered):
                self._drop(origin, link)  # it has been pruned, or this robot has signed a newer one
            elif now - download.moved > _GIVE_UP:
                self._drop(origin, link)
                if link in offers:
                    self._slow[link] = self._barred[link, origin] = now + _ASK_AT_LEAST
        sources: dict[str, list[str]] = {}
        for link, offered in offers.items():
            for origin, serial in offered.items():
                if self._cache.lacks(origin, serial) and (link, origin) not in self._barred:
                    sources.setdefault(origin, []).append(link)
        busy = Counter(link for _, link, _ in self._each())
        for origin in sorted(sources, key=self._turn):
            if self._changes.allows(_account(origin)) and self._needs_a_source(origin, offers):
                free = [
                    link
                    for link in sources[origin]
                    if link not in self._running.get(origin, ())
                    and busy[link] < AT_ONCE
                    and self._waste.allows(link)
                ]
                if free:
                    robot = entry_of(origin).robot
                    link = max(
                        free, key=lambda n: (n not in self._slow, n == robot, offers[n][origin])
                    )
                    self._start(origin, link, self._cache.base(origin)[1], offers[link][origin])
                    busy[link] += 1

    def _turn(self, origin: str) -> tuple[bool, float, int]:
        """Newest maps go first; then the newer runs, since older ones are pruned by them."""
        run = entry_of(origin).run
        return bool(run), 0 if run else self._changes.spent(origin), -run

    def _needs_a_source(self, origin: str, offers: Offers) -> bool:
        """A relay may stall on purpose. An origin that sends its own map slowly harms only that."""
        running = {n: d for n, d in self._running.get(origin, {}).items() if n in offers}
        if not running:
            return True
        moving = [n for n, d in running.items() if d.data and self._round - d.moved < _OVERDUE]
        wait: int = (_OVERDUE if moving else _UNANSWERED) * 2 ** (len(running) - 1)
        began = max(download.began for download in running.values())
        return entry_of(origin).robot not in moving and self._round - began > wait

    def _start(self, origin: str, link: str, base: bytes, offered: Serial) -> None:
        now = self._round
        self._running.setdefault(origin, {})[link] = _Download(base, offered, now, now, now)

    def _each(self) -> Iterator[tuple[str, str, _Download]]:
        return ((o, link, d) for o, links in self._running.items() for link, d in links.items())

    def _drop(self, origin: str, link: str) -> None:
        del self._running[origin][link]
        if not self._running[origin]:
            del self._running[origin]

    def wants(self, heard: list[str]) -> list[Want]:
        """Those that are due, the longest overdue first. Call `asked` for each that is sent."""
        due = [entry for entry in self._each() if entry[2].due <= self._round and entry[1] in heard]
        return [
            Want(link, origin, self._cache.base(origin)[0], d.base, d.tag, len(d.data))
            for origin, link, d in sorted(due, key=lambda entry: entry[2].due)
        ]

    def asked(self, want: Want) -> None:
        download = self._running[want.origin][want.to]
        download.due = self._round + (_ASK_AGAIN if download.asked < _TRIES else _ASK_AT_LEAST)
        download.asked += 1

    def unanswered(self) -> set[str]:
        """The links that have let several wants in a row go by."""
        return {link for _, link, download in self._each() if download.asked > _TRIES}

    def fetching(self) -> list[str]:
        return sorted(self._running)

    def take(self, link: str, piece: Piece) -> Snapshot | None:
        """The snapshot that this piece completes, checked; it is for the caller to cache."""
        download = self._running.get(piece.origin, {}).get(link)
        if download is None or piece.base != download.base:
            return None
        if (piece.update, piece.size) != (download.tag, download.size):
            if piece.offset or (download.data and not download.asked):
                return None  # for another neighbour
            download.tag, download.size, download.data = piece.update, piece.size, bytearray()
        have = len(download.data)
        if not piece.offset <= have < piece.offset + len(piece.data):
            return None
        download.data += piece.data[have - piece.offset :]
        download.moved, download.due, download.asked = self._round, self._round + _ASK_AGAIN, 0
        if len(download.data) < download.size:
            return None
        self._drop(piece.origin, link)
        try:
            return self._finish(piece.origin, link, download)
        except FrameError as error:
            self._slow[link] = self._barred[link, piece.origin] = self._round + _GIVE_UP
            self.faults[link] = (
                f"as {entry_of(piece.origin).robot}'s map it sent {error}",
                self._round,
            )
            return None

    def _finish(self, origin: str, link: str, download: _Download) -> Snapshot | None:
        update = Update(bytes(download.data), self._checker)
        if not update.manifest.is_of(origin):
            raise FrameError("another robot's")
        if update.manifest.serial < download.offered:
            self._slow[link] = self._round + _GIVE_UP
        if not self._cache.lacks(origin, update.manifest.serial):
            return None
        if not entry_of(origin).run:
            self._cache.require_room(update.manifest)
        base = self._cache.base(origin)[2]
        self._waste.spend(link, update.changed)
        try:
            snapshot = update.applied_to(base)
        except FrameError:
            if download.base == NO_TAG:
                raise
            # Not the sender's fault if the origin signed two maps under one serial.
            self._start(origin, link, NO_TAG, download.offered)
            return None
        changed = [len(t.packed) for place, t in snapshot.tiles.items() if t != base.get(place)]
        if entry_of(origin).run:
            self._cache.require_room_for_run(origin, snapshot)
        self._waste.spend(link, -len(changed))
        area = (
            snapshot.manifest.box.size * max(1, snapshot.manifest.geometry.resolution / _USUAL) ** 2
        )
        self._changes.spend(_account(origin), max(_LEAST, area + sum(changed) / 1000))
        for other, beaten in self._running.pop(origin, {}).items():
            if beaten.began < download.began:
                self._slow[other] = self._round + _GIVE_UP
        return snapshot

    def forget(self, name: str) -> None:
        for origin, link, _ in list(self._each()):
            if name in (entry_of(origin).robot, link):
                self._drop(origin, link)


def _account(origin: str) -> str:
    """All finished runs and records of a robot share one, beside that of its newest map."""
    robot, run, _ = entry_of(origin)
    return f"{robot}/" if run else robot

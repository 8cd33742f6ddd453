"""Each robot's newest position and ages, and passing them on in bulletins."""

from collections.abc import Collection, Sized
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ...wire.ages import AgeNote
from ...wire.fields import pack_name
from ...wire.frame import Checker, Kind, StrangerError, peek
from ...wire.tiles.bulletin import BEATS, MAX_ITEMS, Beat, Bulletin, Item, Position
from ..budget import Budget
from .cache import Cache

_SLOTS = _POSITION, _RECENT, _WHOLE = range(3)  # of an origin
# Each pair is what may be saved up, and what is added in a round.
_FROM_AN_ORIGIN = 20, 0.6  # items taken
_ON_A_LINK = 64, 16  # signatures checked, where a whole chain of beats counts as one
_FOR_A_LINK = MAX_ITEMS, 0.5  # items sent again
_HOPS = 8  # that are believed
_ON_ITS_WAY = 5  # rounds for which a missing item is not asked for
_EMPTY = len(Bulletin().piece().pack())


@dataclass
class _Posted:
    content: Position | AgeNote
    hops: int
    fresh: int  # the last round in which it is news
    had_by: set[str]
    due: bool = True


class Pulse(NamedTuple):
    """An origin's last sign of life."""

    beat: Beat
    heard: int
    lasts: int  # the last round in which the origin counts as there


class Board:
    """It holds items only of robots whose maps are in the `cache`. Times are in rounds."""

    def __init__(
        self, name: str, cache: Cache, checker: Checker, patience: int, period: int
    ) -> None:
        """Beats are sent once in a `period`, and count for `patience`."""
        self._name, self._cache, self._checker = name, cache, checker
        self._patience, self._period = patience, period
        self._posted: dict[tuple[str, int], _Posted] = {}
        self.pulses: dict[str, Pulse] = {}
        self._taken, self._checked = Budget(*_FROM_AN_ORIGIN), Budget(*_ON_A_LINK)
        self._repeated = Budget(*_FOR_A_LINK)
        self._lacking: dict[str, int] = {}  # when to ask for each origin's items
        self._round, self._beaten = 0, -period

    def position(self, origin: str) -> Position | None:
        posted = self._posted.get((origin, _POSITION))
        return posted.content if posted and isinstance(posted.content, Position) else None

    def notes(self, origin: str) -> list[AgeNote]:
        """The older first."""
        held = filter(None, (self._posted.get((origin, slot)) for slot in (_WHOLE, _RECENT)))
        notes = [posted.content for posted in held if isinstance(posted.content, AgeNote)]
        return sorted(notes, key=lambda note: note.serial)

    @property
    def hops(self) -> int:
        """From the farthest robot that is there, as its relays have it."""
        there = filter(self.is_there, self.pulses)
        return max((self._posted[origin, _POSITION].hops for origin in there), default=0)

    def is_there(self, origin: str) -> bool:
        return origin in self.pulses and self._round <= self.pulses[origin].lasts

    def has_all(self, origin: str) -> bool:
        """Whether the notes that an origin's position names are held."""
        position, held = self.position(origin), {n.whole: n.serial for n in self.notes(origin)}
        return position is not None and all(
            held.get(whole, (0, 0)) >= (position.serial.boot, sequence)
            for whole, sequence in zip((False, True), position.notes, strict=True)
            if sequence
        )

    def post(self, content: Position | AgeNote, item: Item | None = None, link: str = "") -> None:
        """Hold this robot's own item, or one that has come on a link."""
        origin, hops = content.origin, min(item.hops + 1, _HOPS) if item else 0
        fresh = -1 if item and item.late else self._round + self._patience
        slot = _POSITION if isinstance(content, Position) else _RECENT + content.whole
        self._posted[origin, slot] = _Posted(content, hops, fresh, {link, origin})
        if isinstance(content, Position):
            # It travels at once, and the beats that follow it wait a period at each hop.
            lasts = fresh + self._period * max(hops - 1, 0) * (fresh >= 0)
            self.pulses[origin] = Pulse(Beat(origin, 0, content.first), self._round, lasts)
            self._lacking.pop(origin, None)

    def beat(self, beat: Beat, link: str = "") -> None:
        """Take a beat, if it follows from the last one. If it is of another chain, ask for that."""
        origin, now = beat.origin, self._round
        if (pulse := self.pulses.get(origin)) and beat.number <= BEATS:
            before, after = sorted((beat, pulse.beat))
            self._checked.spend(link, (after.number - before.number) / BEATS)
            if after.earlier(before.number) == before:
                if beat.number > pulse.beat.number:
                    self.pulses[origin] = Pulse(beat, now, max(pulse.lasts, now + self._patience))
                return
        if origin in self._cache.snapshots:
            self._lacking.setdefault(origin, now + _ON_ITS_WAY * self.is_there(origin))

    def hear(self, link: str, bulletin: Bulletin) -> None:
        """Raises FrameError at the first item that its origin did not sign."""
        for key in [(origin, slot) for origin in bulletin.asks for slot in _SLOTS]:
            if (posted := self._posted.get(key)) and self._repeated.allows(link):
                self._repeated.spend(link, 1)
                posted.had_by.discard(link)
                posted.due = True
        for item in bulletin.items:
            with suppress(StrangerError):
                self._take(link, item)
        for beat in bulletin.beats:
            if beat.origin != self._name and self._checked.allows(link):
                self.beat(beat, link)

    def _take(self, link: str, item: Item) -> None:
        kind, origin, serial, _ = peek(item.sealed)
        slots = (_POSITION,) if kind == Kind.POSITION else (_RECENT, _WHOLE)
        held = [self._posted.get((origin, slot)) for slot in slots]
        for posted in held:
            if posted and posted.content.sealed == item.sealed:
                posted.had_by.add(link)
                return
        # With no roster, anybody could shut a robot out for good with one huge serial.
        final = self._checker.roster is not None or self.is_there(origin)
        newer = [not (final and posted and serial <= posted.content.serial) for posted in held]
        wanted = origin != self._name and origin in self._cache.snapshots and any(newer)
        if wanted and self._taken.allows(origin) and self._checked.allows(link):
            self._checked.spend(link, 1)
            content: Position | AgeNote
            if kind == Kind.POSITION:
                content = Position.read(item.sealed, self._checker)
            else:
                content = AgeNote.read(item.sealed, self._checker)
            if newer[isinstance(content, AgeNote) and content.whole]:
                self._taken.spend(origin, 1)
                self.post(content, item, link)

    def step(self, now: int) -> None:
        self._round = now
        for budget in (self._taken, self._checked, self._repeated):
            budget.step()
        for origin in self.pulses:
            if self.is_there(origin) and not self.has_all(origin):
                self._lacking.setdefault(origin, now + _ON_ITS_WAY)

    def bulletin(self, heard: Collection[str], room: int) -> Bulletin | None:
        """What is due, in at most `room` bytes. It counts as sent."""
        now, room = self._round, room - _EMPTY

        def fits(entry: bytes, among: Sized) -> bool:
            nonlocal room
            fit = len(entry) <= room and len(among) < MAX_ITEMS
            room -= fit * len(entry)
            return fit

        items: list[Item] = []
        beats: list[Beat] = []
        asks: list[str] = []
        for origin in list(self.pulses) if now - self._beaten >= self._period else ():
            if self.is_there(origin) and fits(self.pulses[origin].beat.pack(), beats):
                beats.append(self.pulses[origin].beat)
                self.pulses[origin] = self.pulses.pop(origin)  # the others go first next time
                self._beaten = now
        for origin in [origin for origin, due in self._lacking.items() if due <= now]:
            if fits(pack_name(origin), asks):
                asks.append(origin)
                del self._lacking[origin]
        for key, posted in list(self._posted.items()):
            posted.due = posted.due and not posted.had_by.issuperset(heard)
            item = Item(posted.content.sealed, posted.hops, now > posted.fresh)
            if posted.due and fits(item.pack(), items):
                items.append(item)
                posted.due, self._posted[key] = False, self._posted.pop(key)
        return Bulletin(tuple(items), tuple(beats), tuple(asks)) if items or beats or asks else None

    def forget(self, name: str) -> None:
        self._posted = {key: posted for key, posted in self._posted.items() if key[0] != name}
        self.pulses.pop(name, None)
        self._lacking.pop(name, None)

"""How `live` and `relay` robots pass on each other's notes of ages."""

from contextlib import suppress
from typing import NamedTuple

from ..grid.cells import Box
from ..wire.ages import MAX_NOTES, AgeNote, AgeNotes
from ..wire.frame import Checker, StrangerError, peek
from ..wire.freshness import Freshness
from .budget import Budget

_MOST = 256  # origins; without a roster there is no end of names
_ON_A_LINK = 16, 2  # notes that are checked: at once, and then in a round
_AGAIN = 3  # rounds after which this robot's own note goes with its map again


class Noted(NamedTuple):
    note: AgeNote
    came: int  # the round


class Flood:
    """Each origin's newest note, if it is about this robot's `region`. Times are in rounds."""

    def __init__(self, name: str, checker: Checker, lifetime: int) -> None:
        self._name, self._lifetime = name, lifetime
        self.held: dict[str, Noted] = {}
        self.region = 0j, 0j  # its corners, in metres
        self.version = 0  # rises whenever a note comes or goes
        self._checker, self._seen = checker, Freshness(checker, lifetime)
        self._checked = Budget(*_ON_A_LINK)
        self._due: dict[str, None] = {}
        self._neighbours: set[str] = set()
        self._round = self._sent = 0

    def put(self, note: AgeNote) -> None:
        self.held[note.origin], self._due[note.origin] = Noted(note, self._round), None
        self.version += 1

    def receive(self, link: str, message: AgeNotes) -> None:
        """Raises FrameError at the first note that its origin did not sign."""
        for sealed in message.notes:
            _, origin, serial, _ = peek(sealed)
            room = origin != self._name and (origin in self.held or len(self.held) < _MOST)
            if (
                room
                and self._checked.allows(link)
                and self._seen.is_new(origin, serial, self._round)
            ):
                self._checked.spend(link, 1)
                with suppress(StrangerError):
                    note = AgeNote.read(sealed, self._checker)
                    self._seen.accept(origin, serial, self._round)
                    if origin in self.held or self._is_near(note):
                        self.put(note)

    def _is_near(self, note: AgeNote) -> bool:
        low, high = (corner / note.block for corner in self.region)
        size = high - low + 2 + 2j
        return note.codes.box.touches(Box(*map(int, (low.imag, low.real, size.imag, size.real))))

    def step(self, now: int, neighbours: list[str]) -> None:
        self._round = now
        self._checked.step()
        for origin in [o for o, noted in self.held.items() if now - noted.came > self._lifetime]:
            self._drop(origin)
        if not self._neighbours.issuperset(neighbours):
            self._due |= dict.fromkeys(self.held)
        self._neighbours = set(neighbours)

    def send(self, *, speaking: bool) -> AgeNotes | None:
        """A robot that is `speaking` may be heard for the first time, and then must be dated."""
        own = self._name in self._due or (speaking and self._round - self._sent >= _AGAIN)
        first = [self._name] if own and self._name in self.held else []
        origins = list(dict.fromkeys([*first, *self._due]))[:MAX_NOTES]
        self._sent = self._round if first else self._sent
        for origin in origins:
            self._due.pop(origin, None)
        return (
            AgeNotes(tuple(self.held[origin].note.sealed for origin in origins))
            if origins
            else None
        )

    def forget(self, name: str) -> None:
        self._drop(name)
        self._seen.forget(name)

    def _drop(self, origin: str) -> None:
        self._due.pop(origin, None)
        self.version += self.held.pop(origin, None) is not None

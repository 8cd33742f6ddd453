"""Which of a merger's work can wait, so that there is CPU left for the work that cannot."""

import time
from collections.abc import Callable, Mapping

from .merger import Merger
from .versions import Version, generations_of, has_leapt, has_shifted

# In seconds.
_STILL = 6  # with no change, after which the maps may be final; slam_toolbox publishes every 5
_FRESH = 15  # for which a map that has come, gone, leapt in size or changed its frame is urgent
_ALTERED = 6  # within which a wall that has come or gone is followed by its ages and a witness
_BETWEEN = 2  # from one drawing of those ages to the next
_JUDGED, _OVERDUE = 10, 60  # after which such a change is judged: with CPU to spare, and without
_BEHIND = 12  # after which placing catches up with what promises most; twice that the next time
_STALE = 3.5  # after which the map is drawn again, whatever that costs


class Pace:
    """Growing maps can use up any share of a core, on results that the next change makes void.

    `draw` and `place` are the merger's. If `thrifty`, they do only what is urgent. While all is
    well, placing takes in the maps whose walls have shifted every `refine` seconds, and the rest
    once a minute.
    """

    def __init__(
        self, merger: Merger, refine: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._merger, self._refine, self._clock = merger, refine, clock
        self._seen: Mapping[str, Version] = {}
        self._placing: Mapping[str, Version] = {}
        self._weighed = self._placing  # the maps when `_placing` was last chosen from them
        self._still = False
        self._changed = self._renewed = self._drawn = self._refined = self._taken = clock()
        self._altered, self._judged = clock() - _ALTERED, clock()
        self._patience, self._placed, self._catching_up = _BEHIND, clock(), False

    def _urgent(self, now: float) -> bool:
        return self._still or now - self._renewed < _FRESH

    def draw(self, thrifty: bool) -> bool:
        now = self._clock()
        if (maps := self._merger.maps) is not self._seen:
            if generations_of(maps) != generations_of(self._seen) or any(
                has_leapt(self._seen[name], one) for name, one in maps.items()
            ):
                self._renewed = now
            alterations = {name: one.alterations for name, one in self._seen.items()}
            if any(one.alterations > alterations.get(name, 0) for name, one in maps.items()):
                self._altered = now
            self._seen, self._changed = maps, now
        self._still = now - self._changed >= _STILL  # which a drawing that rests does not make them
        hurried = now - self._altered < _ALTERED
        waits = (
            thrifty
            and self._altered < now
            and now - self._drawn < (_BETWEEN if hurried else _STALE)
        )
        self._judged = self._judged if self._merger.provisional else now
        thorough = now - self._judged >= (_OVERDUE if thrifty else _JUDGED * hurried)
        if waits and not self._urgent(now):
            return False
        drawn = self._merger.draw(observing=not waits, thorough=thorough)
        self._drawn = now if drawn or not waits else self._drawn
        self._judged = now if thorough else self._judged
        return drawn

    def place(self, thrifty: bool) -> bool:
        """It catches up ever more rarely, so that in the end there is CPU to spare again."""
        now = self._clock()
        if not thrifty or self._urgent(now):
            self._patience, self._placed, self._catching_up = _BEHIND, now, False
            self._take(now)
            return self._merger.place(self._placing, thorough=self._still or not thrifty)
        if not self._catching_up and now - self._placed >= self._patience:
            self._patience, self._placed, self._catching_up = 2 * self._patience, now, True
            self._take(now)
        self._catching_up = self._catching_up and self._merger.place(self._placing, thorough=False)
        return self._catching_up

    def _take(self, now: float) -> None:
        """Choose the versions to place."""
        maps, merged = self._merger.maps, self._merger.merged
        well, last = bool(merged and merged.well), self._placing
        renewed, final = generations_of(maps) != generations_of(last), self._still and not well
        if renewed or final or now - self._taken >= max(_OVERDUE, self._refine):
            self._placing = self._weighed = maps
            self._refined = self._taken = now
        due = self._still or not well or now - self._refined >= self._refine
        if due and maps is not self._weighed:
            self._weighed, self._refined = maps, now
            self._placing = {n: v if has_shifted(last[n], v) else last[n] for n, v in maps.items()}

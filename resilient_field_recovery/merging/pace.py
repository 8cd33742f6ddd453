"""Which of a merger's work can wait, so that there is CPU left for the work that cannot."""

import math
import time
from collections.abc import Callable
from functools import partial

from ..voting.tolerance import SAME_MOMENT
from .atlas import Marks, RunKey, has_leapt, marks_of
from .merger import Merger

LONGEST_WAIT = 60.0  # seconds
_SAVED = 200.0  # seconds of its share that a kind of work may save up


class Ration:
    """A share of a core, for work that can wait, though never for more than a minute."""

    def __init__(
        self,
        clock: Callable[[], float] = time.monotonic,
        cpu: Callable[[], float] = time.thread_time,
    ) -> None:
        self._clock, self._cpu = clock, cpu
        self._next = clock() - _SAVED

    @property
    def due(self) -> bool:
        return self._clock() >= self._next

    def spend(self, work: Callable[[], bool], share: float) -> bool:
        began = self._cpu()
        done, now = work(), self._clock()
        earned = max(self._next, now - _SAVED) + done * (self._cpu() - began) / share
        self._next = min(earned, now + LONGEST_WAIT)
        return done


class Pace:
    """Maps that grow and flicker could use up any share of a core.

    `match` and `draw` are the merger's. A map in which a wall has come or gone is drawn at once,
    by itself. When one has come, gone, moved or leapt in size, all are drawn, matched and judged at
    once. All else waits for its share: judging has one `share`, matching two and drawing three.
    While maps are in doubt matching has more, and while they grow drawing has. While none is in
    doubt, rounds of matching are `interval` seconds apart.
    """

    def __init__(
        self,
        merger: Merger,
        share: float,
        interval: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
        cpu: Callable[[], float] = time.thread_time,
    ) -> None:
        self._merger, self._share, self._interval, self._clock = merger, share, interval, clock
        self._matching, self._judging, self._drawing = (Ration(clock, cpu) for _ in range(3))
        self._matched: tuple[Marks, object] = {}, None  # when the last round began, and the links
        self._drawn: tuple[Marks, object] = {}, None
        self._began = clock()  # that round
        self._altered: dict[RunKey, tuple[int, float]] = {}  # alterations, and when the last was
        self._up_to = dict.fromkeys(("matching", "drawing"), clock())

    @property
    def behind(self) -> float:
        """The seconds for which the work that can wait may have waited."""
        return self._clock() - min(self._up_to.values())

    def match(self) -> bool:
        merger, now = self._merger, self._clock()
        well = bool(merger.drawn and merger.drawn.merged.well)
        if not merger.matcher.in_a_round:
            self._up_to["matching"] = self._began
            due = self._matching.due and now - self._began >= self._interval * well
            if not (self._is_urgent(self._matched) or due):
                return False
            self._matched, self._began = self._state(), now
        return self._matching.spend(merger.match, self._share * (2 if well else 8))

    def draw(self) -> bool:
        merger, now, state = self._merger, self._clock(), self._state()
        (marks, _), (last, _), urgent = state, self._drawn, self._is_urgent(self._drawn)
        news = self._news(marks, now)
        drawn = bool(news) and not urgent and merger.draw(thorough=False, only=news)
        if not (urgent or self._drawing.due):
            return drawn
        grown = any(mark.floor > last[key].floor + 1 for key, mark in marks.items() if key in last)
        share, self._drawn = math.inf if urgent else self._share * (8 if grown else 3), state
        drawn |= self._drawing.spend(partial(merger.draw, thorough=False), share)
        if merger.provisional and self._judging.due:
            drawn |= self._judging.spend(merger.draw, self._share)
        self._up_to["drawing"] = now
        return drawn

    def _news(self, marks: Marks, now: float) -> list[RunKey]:
        """The runs in which a wall has changed a moment ago. Its ages may be yet to come."""
        last, self._altered = self._altered, {}
        for key, mark in marks.items():
            count, when = last.get(key, (mark.alterations, -math.inf))
            self._altered[key] = mark.alterations, when if count == mark.alterations else now
        return [key for key, (_, when) in self._altered.items() if now - when < SAME_MOMENT]

    def _state(self) -> tuple[Marks, object]:
        return marks_of(self._merger.atlas.runs), set(self._merger.matcher.matches.links)

    def _is_urgent(self, since: tuple[Marks, object]) -> bool:
        runs, links = self._state()
        return links != since[1] or has_leapt(since[0], runs)

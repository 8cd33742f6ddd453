"""The threads on which a robot draws, matches and stores, each within its share of a core."""

from ..merging.pace import Pace
from ..merging.worker import Worker
from .robot import TeamMap

# The most of a core that each thread may take, and the seconds of CPU that it may save up.
_DRAWING, _MATCHING, _STORING = (0.15, 6.0), (0.1, 20.0), (0.005, 1.0)
_CAN_WAIT = 0.005  # the unit of the shares for work that can wait
_BETWEEN = 0.4  # seconds from one drawing to the next, at least


class Workers:
    def __init__(self, team: TeamMap) -> None:
        self._pace = pace = Pace(team.merger, _CAN_WAIT)

        def draw() -> bool:
            team.unpack()
            return pace.draw()

        def match() -> bool:
            return team.tend() | pace.match()

        self._drawing = Worker(draw, *_DRAWING, pause=_BETWEEN)
        self._all = self._drawing, Worker(match, *_MATCHING), Worker(team.keep, *_STORING)

    def behind(self) -> tuple[float, float]:
        """The seconds for which a changed wall may have waited to be drawn, and all other work."""
        return self._drawing.behind, self._pace.behind

    def check(self) -> None:
        for worker in self._all:
            worker.check()

    def stop(self) -> None:
        for worker in self._all:
            worker.stop()

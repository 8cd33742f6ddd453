"""Which of a team map's work can wait, so that there is CPU left for the work that cannot."""

from collections.abc import Mapping

from ..peers.tiles.exchange import RATE
from .robot import TeamMap
from .sources import Source

# In seconds.
_STILL = 6  # with no change, after which the maps may be final; slam_toolbox publishes every 5
_FRESH = 15  # for which a map that has come, gone or changed its frame is urgent
_STALE = 15  # after which a picture is drawn again, whatever that costs
_REFINE = 20  # between refinements of maps that are all placed; five of 60 m take 0.8 s of CPU


class Pace:
    """Growing maps can use up any share of a core, on results that the next change makes void.

    `draw` and `place` are the team's. If `thrifty`, they do only what is urgent.
    """

    def __init__(self, team: TeamMap) -> None:
        self._team = team
        self._seen: Mapping[str, Source] = {}
        self._placing: Mapping[str, Source] = {}
        self._changed = self._renewed = self._drawn = self._refined = 0.0

    @property
    def _now(self) -> float:
        return self._team.exchange.round / RATE

    def _urgent(self) -> bool:
        return self._now - self._changed >= _STILL or self._now - self._renewed < _FRESH

    def draw(self, thrifty: bool) -> bool:
        self._team.unpack()
        if (maps := self._team.maps) is not self._seen:
            if _lives(maps) != _lives(self._seen):
                self._renewed = self._now
            self._seen, self._changed = maps, self._now
        if thrifty and not self._urgent() and self._now - self._drawn < _STALE:
            return False
        self._drawn = self._now
        return self._team.draw()

    def place(self, thrifty: bool) -> bool:
        maps, picture = self._team.maps, self._team.picture
        if thrifty and not self._urgent():
            return False
        waiting = not picture or picture.unplaced or picture.doubts or picture.flagged
        due = self._now - self._refined >= _REFINE or self._now - self._changed >= _STILL
        if maps is not self._placing and (waiting or due or _lives(maps) != _lives(self._placing)):
            self._placing, self._refined = maps, self._now
        return self._team.place(self._placing)


def _lives(maps: Mapping[str, Source]) -> dict[str, int]:
    return {name: source.life for name, source in maps.items()}

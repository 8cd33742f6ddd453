"""Saying what has gone from the atlas with a robot whose key is no longer accepted."""

from collections.abc import Mapping, Sequence

from .holdings import has_cells
from .places import places_of
from .robot import TeamMap

_ADVICE = "If it was honest, restore its roster entry and use 'keygen --retire'"


class Losses:
    def __init__(self, team: TeamMap) -> None:
        self._team = team
        self._lost: dict[str, str] = {}
        self._before = set[str](), 0.0  # who has gone, and the floor, until that is drawn

    def use_roster(
        self,
        roster: Mapping[str, bytes],
        retired: Mapping[str, bytes],
        former: Mapping[str, Sequence[bytes]] | None = None,
    ) -> None:
        """Give the exchange a changed roster."""
        team, before, floor = self._team, self._team.holdings, self._floor()
        team.exchange.use_roster(roster, retired, former)
        held = {one.manifest.origin for one in team.exchange.cache.held.values()}
        gone = {one.manifest.origin for one in before.entries.values()} - held
        places = places_of(before, before.floor).values()
        for robot in gone:
            runs = max(1, sum(map(has_cells, before.of(robot))))
            names = [repr(place.naming.name) for place in places if place.run.key.robot == robot]
            listed = ", ".join(names[:10] + ["..."] * bool(names[10:]))
            named = f" and the places {listed}" if names else ""
            self._lost[robot] = f"{robot} is revoked: dropped {runs} of its runs{named}"
        self._before = (gone, floor) if gone else self._before

    def lines(self) -> list[str]:
        team, drawn, (gone, floor) = self._team, self._team.merger.drawn, self._before
        if gone and drawn and gone.isdisjoint(key.robot for key in drawn.merged.runs):
            self._before, lost = (set(), 0.0), max(0.0, floor - self._floor())
            shrunk = f"the map has lost {lost:.0f} of its {floor:.0f} m2 of floor"
            self._lost[min(gone)] += f", and {shrunk}"
        keys = team.exchange.checker.for_maps().roster or {}
        unused = {
            robot: f"{robot} is revoked or unknown: {count} of its runs lie unused in the store"
            for robot, count in (team.archive.strangers if team.archive else {}).items()
            if robot not in keys
        }
        lines = list((unused | self._lost).values())
        return lines + [_ADVICE] * bool(lines)

    def _floor(self) -> float:
        whole = self._team.merger.whole()
        return whole.floor() if whole else 0.0

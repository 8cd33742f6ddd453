"""Who is contradicted by the others? `live` asks it of itself, and `relay` of every origin."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..grid.cells import WALL, Array
from .poll import Ballot, Tally

# On real logs an honest robot differs from the others on up to 30% of its walls.
_GUILTY, _CLEAR = 0.5, 0.35
# A class counts as at least this many cells, and this share of all judged, so that a few stray
# cells in an open hall do not make up "all of the walls".
_FEWEST_CELLS, _SMALLEST_SHARE = 24, 0.02
_PRECEDENT, _ALWAYS = 3, 0.9  # cells of a class, and the share of it, before ties count too


class Record(NamedTuple):
    """How one patch fares against the team's walls and, separately, against its free space.

    Walls are a seventh of a building's cells, so a wall eraser looks fine if they are lumped.
    """

    walls: int
    walls_denied: int
    free: int
    free_denied: int

    @classmethod
    def of(cls, judged: Array, denied: Array, wall: Array) -> "Record":
        """From masks: the cells judged, those of them that the patch denies, the team's walls."""
        count = np.count_nonzero
        if not count(denied):  # most patches, and it does not matter how they split
            return cls(0, 0, int(count(judged)), 0)
        walls, walls_denied = int(count(judged & wall)), int(count(denied & wall))
        return cls(
            walls, walls_denied, int(count(judged)) - walls, int(count(denied)) - walls_denied
        )

    @property
    def shares(self) -> tuple[float, float]:
        fewest = max(_FEWEST_CELLS, _SMALLEST_SHARE * (self.walls + self.free))
        return self.walls_denied / max(self.walls, fewest), self.free_denied / max(
            self.free, fewest
        )

    @property
    def guilty(self) -> bool:
        return bool(self.walls_denied or self.free_denied) and max(self.shares) > _GUILTY

    @property
    def clear(self) -> bool:
        return self.walls + self.free >= _FEWEST_CELLS and max(self.shares) < _CLEAR

    @property
    def badness(self) -> tuple[float, int]:
        """Ranks the guilty. Liars who agree can outvote an honest robot on more cells than anyone
        outvotes them on, but some of its walls are borne out, so the share comes first."""
        return round(max(self.shares), 2), self.walls_denied + self.free_denied

    def with_ties(self, tied: Array, votes: Array) -> "Record":
        """Count its ties against a patch that is already suspect.

        Along a corridor few cells have three observers, too few to convict on by themselves. A
        patch is suspect if majorities have contradicted it without exception, or if it is mostly
        in dispute and shows no free space at all, not even where its robot stands.
        """
        says_wall, walls, free = votes >= WALL, 0, 0
        solid = tied.sum() > self.walls + self.free and not (votes[~says_wall] >= 0).any()
        if self.walls_denied >= max(_PRECEDENT, _ALWAYS * self.walls):
            walls = int(np.count_nonzero(tied & ~says_wall))
        if solid or self.free_denied >= max(_PRECEDENT, _ALWAYS * self.free):
            free = int(np.count_nonzero(tied & says_wall))
        return Record(
            self.walls + walls, self.walls_denied + walls, self.free + free, self.free_denied + free
        )

    def __str__(self) -> str:
        walls, free = self.shares
        return f"contradicted on {walls:.0%} of walls and {free:.0%} of free space"


def _records(ballot: Ballot, tally: Tally, which: Iterable[int], *, ties: bool) -> list[Record]:
    """Judge patches on the cells that a majority decides; with `ties`, any tie is a denial."""
    decided = (tally.agreeing >= 2) & (tally.agreeing > tally.voters // 2)
    cast, shared, wall = ballot.votes >= 0, tally.voters >= 2, tally.median >= WALL
    judged = cast & (shared if ties else decided)
    denied = judged & ~(tally.agrees & decided)
    tied = shared & ~decided
    weigh_ties = not ties and tied.any() and np.count_nonzero(decided & ~wall) >= _FEWEST_CELLS
    records = []
    for layer, where in (ballot.places[index] for index in which):
        record = Record.of(judged[layer][where], denied[layer][where], wall[where])
        if weigh_ties and (own := tied[where] & cast[layer][where]).any():
            record = record.with_ties(own, ballot.votes[layer][where])
        records.append(record)
    return records


def accused(ballot: Ballot, tally: Tally, index: int) -> bool:
    """Whether a patch looks guilty while everybody still votes."""
    return _records(ballot, tally, [index], ties=False)[0].guilty


def vindicated(ballot: Ballot, tally: Tally, index: int) -> bool:
    """Whether a patch is positively borne out, which it takes to be trusted again."""
    return _records(ballot, tally, [index], ties=True)[0].clear


def against(readings: Array, team: Array, judged: Array, tolerance: Array | int) -> Record:
    """Judge levels against the team's, on the `judged` cells that the readings cover."""
    judged = judged & (readings >= 0)
    return Record.of(judged, judged & (np.abs(readings - team) > tolerance), team >= WALL)


def strike_contradicted(ballot: Ballot, tolerance: int) -> tuple[dict[int, Record], Tally]:
    """Strike out the patches that the others contradict, and return why, with the final tally."""
    struck, tally = _strike_worst_first(ballot, tolerance)
    # An honest robot among liars may have gone before they did. Those left now bear it out.
    wronged = []
    for index in struck:
        where = ballot.places[index][1]
        team = tally.median[where]
        if against(ballot.parts[index].cells, team, team >= 0, tally.tolerance[where]).clear:
            wronged.append(index)
    for index in wronged:
        ballot.restore(index)
        del struck[index]
    return struck, ballot.tally(tolerance) if wronged else tally


def _strike_worst_first(ballot: Ballot, tolerance: int) -> tuple[dict[int, Record], Tally]:
    struck: dict[int, Record] = {}
    records: dict[int, Record] = {}
    stale = list(range(len(ballot.places)))
    while True:
        tally = ballot.tally(tolerance)
        records.update(zip(stale, _records(ballot, tally, stale, ties=False), strict=True))
        guilty = sorted(
            (i for i in records if records[i].guilty),
            key=lambda i: records[i].badness,
            reverse=True,
        )
        # A patch that touches no worse one cannot be helped by that one's going, so it goes too.
        worst = [i for rank, i in enumerate(guilty) if not ballot.touching[i, guilty[:rank]].any()]
        if not worst:
            return struck, tally
        for index in worst:
            ballot.strike(index)
            struck[index] = records.pop(index)
        stale = [i for i in np.flatnonzero(ballot.touching[worst].any(0)).tolist() if i in records]

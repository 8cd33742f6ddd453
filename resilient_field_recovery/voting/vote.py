"""Wall or floor? Each robot has one vote on each cell, from its newest run that has read it.

A wall stands unless more robots have clear floor there than have a wall near it. Time picks the
voters and never weighs them, since an age is a claim, and a liar will always be the newest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array, Box
from ..grid.masks import dilated, marked_cells
from .contradiction import WHOLE
from .pieces import lengths_of, pieces_of
from .reading import Dates, Reading
from .tolerance import FURTHER, SAME_MOMENT, tolerance_in_cells
from .witnesses import Witnesses

_SPECK = 0.015  # square metres of wall: six cells of 5 cm, which is a passer-by's legs


class Voter(NamedTuple):
    """One run of a robot. Its newer runs come before it."""

    robot: str
    reading: Reading
    dates: Dates
    for_walls: bool = True  # whether its walls are votes; a distrusted robot's are not
    for_floor: bool = True  # and its floor; nor is a saved map's
    trusted: bool = False  # whether it is a finished run of this robot's own


class Rules(NamedTuple):
    witnesses: Witnesses
    resolution: float
    own: str = ""  # the robot whose first voter is its own current map
    own_walls: str = "keep"


class Decision(NamedTuple):
    walls: list[Array]  # of each voter, those that stand
    ends: Array  # of the walls that have lost
    held: Array  # the own floor on which nobody else's wall may be drawn
    contested: bool  # whether any wall was denied; if not, ages make no difference


class _Votes(NamedTuple):
    """On the cells that are in question: a row for each voter, and a column for each cell."""

    cells: tuple[Array, Array]  # their rows and columns in the window
    places: Array
    yes: Array  # for a wall
    no: Array
    times: Array

    @property
    def lead(self) -> Array:
        return np.asarray(self.yes.sum(axis=0) - self.no.sum(axis=0))

    def mask(self, marks: Array, like: Array) -> Array:
        mask = np.zeros_like(like)
        mask[self.cells] = marks
        return mask


def vote(voters: Sequence[Voter], box: Box, rules: Rules) -> Decision:
    """The own map, if it is among the voters, is the first."""
    readings, tolerance = [v.reading for v in voters], tolerance_in_cells(rules.resolution)
    has_own = voters[0].robot == rules.own
    wall, held = np.any([one.wall for one in readings], axis=0), readings[0].floor
    held = held & (has_own and voters[0].for_floor)
    denied = wall & np.any([held, *(one.clear for one in readings)], axis=0)
    if not denied.any():
        return Decision([one.wall for one in readings], denied, held, False)

    votes = _votes(voters, marked_cells(denied), box, rules)
    lost = votes.mask(votes.lead < 0, wall) | _passers_by(voters, votes, wall, rules.resolution)
    walls = [one.wall & ~lost for one in readings]
    if has_own:
        built, gone = _against_the_own_map(voters, votes, rules)
        walls[0], held = readings[0].wall & ~gone, held & ~dilated(built, tolerance // 2)
    # An own wall stays wherever it may be this robot's drawing of one that stands.
    margins = [tolerance if has_own and not i else tolerance // 2 for i in range(len(walls))]
    return Decision(walls, _ends(readings, walls, margins, tolerance), held, True)


def _votes(voters: Sequence[Voter], cells: tuple[Array, Array], box: Box, rules: Rules) -> _Votes:
    places = (cells[1] + box.col + 0.5 + 1j * (cells[0] + box.row + 0.5)) * rules.resolution
    yes = np.array([voter.reading.near[cells] & voter.for_walls for voter in voters])
    no = np.array([voter.reading.clear[cells] & voter.for_floor for voter in voters])
    heard = rules.witnesses.one_vote([voter.robot for voter in voters], yes | no)
    times = np.array([v.dates.read_at(places, near) for v, near in zip(voters, yes, strict=True)])
    yes, no = yes & heard, no & heard
    trusted = np.array([voter.trusted for voter in voters])
    sides = _current(yes, no, times, trusted), _current(no, yes, times, trusted)
    return _Votes(cells, places, *sides, times)


def _current(side: Array, other_side: Array, times: Array, trusted: Array) -> Array:
    """A reading no longer votes once two newer ones deny it, or one that is `trusted`, and they are
    most of the newer."""
    current = side.copy()
    for index, time in enumerate(times):
        newer = times > time + SAME_MOMENT
        against = (other_side & newer).sum(axis=0)
        enough = (against >= 2) | (other_side & newer)[trusted].any(axis=0)
        current[index] &= ~enough | (against <= (side & newer).sum(axis=0))
    return current


def _against_the_own_map(
    voters: Sequence[Voter], votes: _Votes, rules: Rules
) -> tuple[Array, Array]:
    """Where a wall has been built on the own floor, and which own walls have gone.

    The own map gives way only to a majority with two others whose readings are not older. A wall
    of theirs beside one of its own is that wall, drawn in another place, and changes nothing.
    """
    (own, *others), tolerance = [v.reading for v in voters], tolerance_in_cells(rules.resolution)
    recent, no = votes.times + SAME_MOMENT >= votes.times[0], votes.no
    # A team-mate that never drew the wall may have a lidar at another height.
    if rules.own_walls == "keep":
        no = no & [voter.dates.saw_a_wall_go(votes.places) for voter in voters]
    built, gone = (
        votes.mask(majority & ((side & recent)[1:].sum(axis=0) >= 2), own.wall)
        for side, majority in ((votes.yes, votes.lead > 0), (no, votes.lead < 0))
    )
    two = sum((other.near.view(np.int8) for other in others), np.int8(0)) >= 2
    wall = np.any([voter.reading.wall for voter in voters], axis=0)
    theirs = two & ~own.near & wall
    beside_theirs, beside_mine = dilated(np.stack([theirs, own.wall & ~two]), FURTHER * tolerance)
    return built & ~beside_mine, own.wall & gone & ~beside_theirs


def _ends(
    readings: Sequence[Reading], walls: Sequence[Array], margins: Sequence[int], tolerance: int
) -> Array:
    """Nobody denies the ends of a door that has lost, since they are near its posts. They go with
    it where two maps have floor, up to a margin from the other maps' walls."""
    standing = np.any(walls, axis=0)
    ends = np.zeros_like(standing)
    for one, wall, margin in zip(readings, walls, margins, strict=True):
        if (lost := one.wall & ~wall).any():
            ends |= dilated(lost, tolerance) & wall & ~dilated(standing & ~one.wall, margin)
    return np.asarray(ends & (sum(one.floor.view(np.int8) for one in readings) >= 2))


def _passers_by(voters: Sequence[Voter], votes: _Votes, wall: Array, resolution: float) -> Array:
    """A tie is a wall, but on a speck only the unbent maps that have that very cell count for it.
    A long row of specks may be glass, and stands."""
    exact = np.sum([v.reading.wall[votes.cells] for v in voters if not v.dates.warp.grid], axis=0)
    doubtful = (votes.lead == 0) & (exact < votes.no.sum(axis=0))
    sure, specks = wall & ~votes.mask(doubtful, wall), np.zeros_like(wall)
    if not doubtful.any():
        return specks
    pieces = pieces_of(wall)
    small = np.bincount(pieces) * resolution**2 <= _SPECK
    small[pieces[sure[wall]]] = False
    specks[wall] = small[pieces]
    rows = dilated(specks, tolerance_in_cells(resolution) // 2)
    rows[rows] = (lengths_of(rows, resolution) <= WHOLE)[pieces_of(rows)]
    return np.asarray(specks & rows)

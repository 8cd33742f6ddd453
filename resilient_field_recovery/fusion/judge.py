"""Who is contradicted by the others? `live` asks it of itself, and the rest of every origin."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ..grid.cells import UNKNOWN, WALL, Grid
from .compare import Comparison, Record, View
from .poll import Ballot
from .tolerance import Tolerance, count


def compare(
    ballot: Ballot, index: int, other: int | View, tolerance: Tolerance, *, wide: bool = False
) -> Comparison:
    """One patch of a ballot against another, or against a map."""
    reach, exact = tolerance.wide if wide else None, Grid(ballot.box, ballot.tally().exact)
    theirs = other if isinstance(other, View) else ballot.view(other, reach)
    return Comparison(ballot.view(index, reach), theirs, tolerance, exact)


def decided(ballot: Ballot, witnesses: int = 2) -> View:
    """The cells on which a strict majority, of at least so many, agrees within reach."""
    median, _, walls, exact = ballot.tally()
    near, clear = ballot.near_walls(), ballot.clear_of_walls()
    wall = (walls > 0) & (near >= witnesses) & (near > clear)
    free = (clear >= witnesses) & (clear > near)
    wall, free = np.where(exact, median >= WALL, wall), np.where(exact, median < WALL, free)
    levels = np.where(wall & (median < WALL), np.int8(100), median)
    return View(ballot.box, np.where(wall | free, levels, np.int8(UNKNOWN)), ~free)


def convictions(ballot: Ballot, which: Iterable[int], tolerance: Tolerance) -> dict[int, Record]:
    """Those of these patches that the majority contradicts, and two others each by itself.

    A liar can choose the cells where it joins an honest robot's misreadings to make a majority.
    It cannot make that robot contradict another on all that the two have in common.
    """
    suspects = _outvoted(ballot, which, tolerance.least)
    if not suspects:
        return {}
    team = decided(ballot)
    records = {index: compare(ballot, index, team, tolerance).record for index in suspects}
    return {
        index: record
        for index, record in records.items()
        if record.guilty and len(list(islice(_accusers(ballot, index, tolerance), 2))) == 2
    }


def _outvoted(ballot: Ballot, which: Iterable[int], least: int) -> list[int]:
    """A quick first look, which clears most patches of a large team."""
    median, voters, walls, exact = ballot.tally()
    # A wall that robots draw in different cells has no majority in any one of them.
    lost = (ballot.votes != median) | ((walls > 0) & (walls < voters) & ~exact)
    lost &= (ballot.votes >= 0) & (voters >= 2)
    places = ballot.places
    return [index for index in which if count(lost[places[index][0]][places[index][1]]) > least]


def _accusers(ballot: Ballot, index: int, tolerance: Tolerance) -> Iterator[int]:
    for other in ballot.beside(index):
        if ballot.parts[index].box.overlap(ballot.parts[other].box).size > tolerance.least:
            pair = compare(ballot, index, other, tolerance)
            if pair.record.guilty and not pair.apart:
                yield other


def strike_contradicted(ballot: Ballot, tolerance: Tolerance) -> dict[int, Record]:
    """Strike out the patches that the others contradict, the worst first, and return why."""
    struck: dict[int, Record] = {}
    guilty: dict[int, Record] = {}
    stale = [index for index in range(len(ballot.parts)) if index not in ballot.struck]
    while guilty := guilty | convictions(ballot, stale, tolerance):
        ranked = sorted(guilty, key=lambda index: guilty[index].badness, reverse=True)
        # A patch that touches no worse one cannot be helped by that one's going, so it goes too.
        worst = [i for rank, i in enumerate(ranked) if not ballot.touching[i, ranked[:rank]].any()]
        for index in worst:
            ballot.strike(index)
            struck[index] = guilty.pop(index)
        stale = sorted({other for index in worst for other in ballot.beside(index)})
        guilty = {index: record for index, record in guilty.items() if index not in stale}
    # An honest robot among liars may have gone before they did. Those left now bear it out.
    for index, record in hearings(ballot, struck, tolerance).items():
        if record.clear:
            ballot.restore(index)
            del struck[index]
    return struck


def hearings(ballot: Ballot, which: Iterable[int], tolerance: Tolerance) -> dict[int, Record]:
    """How struck patches fare against those in the vote, wherever even one of those has read."""
    which = list(which)
    if not which:
        return {}
    team = decided(ballot, 1)
    return {index: compare(ballot, index, team, tolerance).record for index in which}

"""Who is contradicted by the others? `live` asks it of itself, and the rest of every origin."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ...grid.cells import UNKNOWN, WALL, Grid
from ...grid.masks import count
from .compare import Comparison, Record, View
from .tally import Ballot
from .timeline import excused
from .tolerance import Tolerance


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
    by_wall = np.where(exact, median >= WALL, (near >= witnesses) & (near > clear))
    free = np.where(exact, median < WALL, (clear >= witnesses) & (clear > near))
    wall = by_wall & (walls > 0)
    levels = np.where(wall & (median < WALL), np.int8(100), median)
    return View(ballot.box, np.where(wall | free, levels, np.int8(UNKNOWN)), by_wall)


def outvoted(ballot: Ballot, which: Iterable[int], tolerance: Tolerance) -> dict[int, Record]:
    """Those of these patches that the majority contradicts.

    A cell that only two have read counts here when they agree and not when they differ. So only
    the cells that three have read decide, though all of them rank the guilty.
    """
    team, records = decided(ballot), {}
    for index in which:
        layer, where = ballot.places[index]
        mine, theirs = ballot.votes[layer][where], team.levels[where]
        cells = (mine | theirs) >= 0
        if count(cells & (mine != theirs)) > tolerance.least:  # which clears most of a large team
            record = compare(ballot, index, team, tolerance).record
            by_three = count(cells & (ballot.tally().voters[where] >= 3)) / count(cells)
            if record.confined(by_three).suspect:
                records[index] = record
    return records


def accused(ballot: Ballot, index: int, tolerance: Tolerance) -> bool:
    """Whether two patches contradict this one, each by itself.

    A liar can choose the cells where it joins an honest robot's misreadings to make a majority.
    It cannot make that robot contradict another on all that the two have in common.
    """
    return len(list(islice(_accusers(ballot, index, tolerance), 2))) == 2


def _accusers(ballot: Ballot, index: int, tolerance: Tolerance) -> Iterator[int]:
    box = ballot.parts[index].box
    for other in ballot.beside(index):
        theirs = ballot.parts[other]
        # A sensor that is stuck at "occupied" sees not even the floor under its robot.
        if (
            box.overlap(theirs.box).size > tolerance.least
            and theirs.cells.view(np.uint8).min() < 100
        ):
            pair = compare(ballot, index, other, tolerance)
            if pair.record.guilty and not pair.misaligned:
                yield other


def exclude_contradicted(ballot: Ballot, tolerance: Tolerance) -> dict[int, Record]:
    """Exclude the patches that the others contradict, the worst first, and return why."""
    excluded: dict[int, Record] = {}
    stale = set(range(len(ballot.parts))) - ballot.excluded
    while stale:
        guilty = outvoted(ballot, sorted(stale), tolerance)
        worse: list[int] = []
        worst = []
        for index in sorted(guilty, key=lambda index: guilty[index].badness, reverse=True):
            # A patch that touches no worse one cannot be helped by that one's going: it goes too.
            if ballot.touching[index, worse].any():
                worse.append(index)
            elif accused(ballot, index, tolerance):
                worse.append(index)
                worst.append(index)
        for index in worst:
            ballot.exclude(index)
            excluded[index] = guilty[index]
        stale = {other for index in worst for other in ballot.beside(index)}
        stale |= set(worse) - ballot.excluded
    # An honest robot among liars may have gone before they did. Those left now bear it out.
    for index, record in hearings(ballot, excluded, tolerance).items():
        if record.clear:
            ballot.restore(index)
            del excluded[index]
    # And one that is only ahead of the others, or behind them, has seen the building change.
    for index in list(excluded)[::-1] if ballot.seen else ():
        if rest := excused(ballot, index, tolerance):
            appeal = ballot.amended({index: rest})
            if not (outvoted(appeal, [index], tolerance) and accused(appeal, index, tolerance)):
                ballot.restore(index)
                del excluded[index]
    return excluded


def hearings(ballot: Ballot, which: Iterable[int], tolerance: Tolerance) -> dict[int, Record]:
    """How excluded patches fare against those in the vote, wherever even one of those has read."""
    which = list(which)
    if not which:
        return {}
    team = decided(ballot, 1)
    return {index: compare(ballot, index, team, tolerance).record for index in which}

"""Maps on one lattice in; one map, and who is not believed, out."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import UNKNOWN, WALL, Array, Box, Grid
from .disputes import disputes
from .judge import exclude_contradicted
from .misalignment import Misalignment, exclude_misaligned
from .tally import Ballot, Independent, Seen, always
from .timeline import outdated, standing, unconfirmed, without
from .tolerance import Tolerance
from .vote import overlay, own_vote, team_vote

_MISALIGNED = "the frames seem to be apart, since the same walls lie in other places"
_DISPUTED = "disagrees on {:,} cells, and nothing can settle it; support is 0 there"


class Fused(NamedTuple):
    """The dictionaries go by the index of a patch."""

    levels: Grid
    support: Grid  # votes for a cell less votes against; 0 where nothing settles it
    flagged: dict[int, str]  # contradicted, and so left out of the vote
    misaligned: dict[int, str]  # its frame seems to be off
    disputed: dict[int, int]  # cells on which nothing settles its disagreement with `own`
    unused: frozenset[int] = frozenset()  # those of `misaligned` that were left out of the vote
    misalignment: Misalignment | None = None
    outdated: Mapping[int, Grid] = {}  # the cells of a patch that two newer ones deny
    unconfirmed: Mapping[int, Grid] = {}  # those on which it alone shows a change


def fuse(
    patches: Sequence[Grid],
    box: Box,
    resolution: float,
    *,
    own: int | None = None,
    independent: Independent = always,
    tolerance: Tolerance | None = None,
    seen: Seen | None = None,
    sure: bool = False,
    judged: Misalignment | None = None,
) -> Fused:
    """Judge patches of levels against each other, and hold the vote among those left.

    The patch `own`, unless it is flagged, wins ties. With none, a tie is a wall. If it is `sure`
    of its ages, older readings cannot have it flagged. Patches that have been `judged` on more than
    these cells are not judged again, and no disputes are sought.
    """
    tolerance = tolerance or Tolerance(resolution)
    ballot = Ballot(patches, box, tolerance.reach, independent, seen)
    guilty = {} if judged else exclude_contradicted(ballot, tolerance, own if sure else None)
    dated = [index for index in range(len(patches)) if seen and index not in guilty]
    alone, stale = (_marked(ballot, dated, find) for find in (unconfirmed, outdated))
    if stale:
        # The own patch's walls go only by its own vote, which leaves no holes.
        parts = ballot.parts
        gone = {i: cells.on(parts[i].box).cells for i, cells in stale.items()}
        gone = {i: c & (parts[i].cells < WALL) if i == own else c for i, c in gone.items()}
        ballot = ballot.amended({i: without(parts[i], gone.pop(i)) for i in stale})
    fused = Count.of(ballot, tolerance, own, judged=judged).fused()
    return fused._replace(
        flagged={index: str(why) for index, why in guilty.items()},
        outdated=stale,
        unconfirmed=alone,
    )


def _marked(
    ballot: Ballot, which: Sequence[int], find: Callable[[Ballot, int], Array]
) -> dict[int, Grid]:
    """What is found in each of these patches, if anything, in the smallest box."""
    found = ((index, Grid(ballot.parts[index].box, find(ballot, index))) for index in which)
    return {index: cells.on(box) for index, cells in found if (box := cells.marked()).size}


class Count(NamedTuple):
    """The vote among the patches of a ballot that have not been excluded. Arrays cover its box."""

    ballot: Ballot
    team: Array  # the levels if nobody's reading is preferred
    backers: Array  # the votes for those
    own: Array  # the own patch, where it gives way changed; all unknown if there is none
    unsettled: Array
    misalignment: Misalignment
    disputed: dict[int, int]

    @classmethod
    def of(
        cls,
        ballot: Ballot,
        tolerance: Tolerance,
        own: int | None,
        *,
        drop: bool = True,
        judged: Misalignment | None = None,
    ) -> "Count":
        """Without `drop`, only the own patch can have another excluded for being misaligned."""
        own = None if own in ballot.excluded else own
        misalignment = judged or exclude_misaligned(ballot, tolerance, own, drop=drop)
        team, backers = team_vote(ballot, tolerance.levels, misalignment.standing)
        mine, unsettled = Grid.blank(ballot.box, np.int8).cells, np.zeros(ballot.box.shape, bool)
        disputed: dict[int, int] = {}
        if own is not None:
            read, newer = ballot.parts[own].cells, standing(ballot, own)
            mine[ballot.places[own][1]] = (
                read if misalignment.own_misaligned else own_vote(ballot, own, newer)
            )
            if not judged:
                left_out = misalignment.excluded
                unsettled, disputed = disputes(ballot, tolerance, own, mine, left_out, newer)
        return cls(ballot, team, backers, mine, unsettled, misalignment, disputed)

    def fused(self) -> Fused:
        box, (_, voters, walls, _) = self.ballot.box, self.ballot.tally()
        levels = overlay(self.own, self.team, self.ballot.reach)
        votes = np.where(levels >= WALL, walls, voters - walls)
        support = np.minimum(votes - np.minimum(votes, voters - votes), 100).astype(np.int8)
        # Robots that are a little apart differ all along a wall, and that is no dispute.
        if (tied := (support == 0) & (levels >= 0)).any():
            near, clear = self.ballot.near_walls(), self.ballot.clear_of_walls()
            support[tied & (near >= 2) & (near > clear)] = 1
        support[self.unsettled] = 0
        support[levels < 0] = UNKNOWN
        misaligned = dict.fromkeys(sorted(self.misalignment.far), _MISALIGNED)
        return Fused(
            Grid(box, levels),
            Grid(box, support),
            {},
            misaligned,
            self.disputed,
            frozenset(self.misalignment.excluded),
            self.misalignment,
        )

    def concerns(self) -> dict[int, str]:
        """What people should be told of the patches that are in doubt, though not contradicted."""
        told = {index: _DISPUTED.format(cells) for index, cells in self.disputed.items()}
        return told | dict.fromkeys(sorted(self.misalignment.far), _MISALIGNED)

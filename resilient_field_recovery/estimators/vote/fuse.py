"""Maps on one lattice in; one map, and who is not believed, out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...grid.cells import UNKNOWN, WALL, Array, Box, Grid
from .cells import overlay, own_vote, team_vote
from .disputes import disputes
from .judge import exclude_contradicted
from .misalignment import Misalignment, exclude_misaligned
from .tally import Ballot, Seen
from .timeline import standing
from .tolerance import Tolerance

_MISALIGNED = "the frames seem to be apart, since the same walls lie in other places"
_DISPUTED = "disagrees on {:,} cells, and nothing can settle it; support is 0 there"


class Fused(NamedTuple):
    """The dictionaries go by the index of a patch."""

    levels: Grid
    support: Grid  # votes for a cell less votes against; 0 where nothing settles it
    flagged: dict[int, str]  # contradicted, and so left out of the vote
    misaligned: dict[int, str]  # its frame seems to be off
    disputed: dict[int, int]  # cells on which nothing settles its disagreement with `own`


def fuse(
    patches: Sequence[Grid],
    box: Box,
    resolution: float,
    *,
    own: int | None = None,
    tolerance: Tolerance | None = None,
    seen: Seen | None = None,
) -> Fused:
    """Judge patches of levels against each other, and hold the vote among those left.

    The patch `own`, unless it is flagged, wins ties. With none, a tie is a wall.
    """
    tolerance = tolerance or Tolerance(resolution)
    ballot = Ballot(patches, box, tolerance.reach, seen)
    guilty = exclude_contradicted(ballot, tolerance)
    fused = Count.of(ballot, tolerance, own).fused()
    return fused._replace(flagged={index: str(why) for index, why in guilty.items()})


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
    ) -> "Count":
        """Without `drop`, only the own patch can have another excluded for being misaligned."""
        own = None if own in ballot.excluded else own
        misalignment = exclude_misaligned(ballot, tolerance, own, drop=drop)
        team, backers = team_vote(ballot, tolerance.levels, misalignment.standing)
        mine, unsettled = Grid.blank(ballot.box, np.int8).cells, np.zeros(ballot.box.shape, bool)
        disputed: dict[int, int] = {}
        if own is not None:
            read, newer = ballot.parts[own].cells, standing(ballot, own)
            mine[ballot.places[own][1]] = (
                read if misalignment.own_misaligned else own_vote(ballot, own, newer)
            )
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
        )

    def concerns(self) -> dict[int, str]:
        """What people should be told of the patches that are in doubt, though not contradicted."""
        told = {index: _DISPUTED.format(cells) for index, cells in self.disputed.items()}
        return told | dict.fromkeys(sorted(self.misalignment.far), _MISALIGNED)

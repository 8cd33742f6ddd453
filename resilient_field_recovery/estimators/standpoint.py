"""What a `live` robot shows of the cells that it has read itself."""

import numpy as np

from ..grid.cells import NOTHING, UNKNOWN, WALL, Array, Grid
from .timekeeper import Older
from .vote.cells import overlay
from .vote.fuse import Count
from .vote.tally import Ballot
from .vote.tolerance import Tolerance


class Standpoint:
    """A reading gives way to the neighbours' readings at once, and to those of robots further off
    only when their support has held for `patience` rounds. An echo's fades with each hop.
    Older readings are no support."""

    def __init__(self, tolerance: Tolerance, patience: int, older: Older) -> None:
        self._older = older
        self._tolerance, self._patience = tolerance, min(patience, 254)
        self._held = self._strength = Grid.blank(NOTHING.box, np.uint8)

    @property
    def undecided(self) -> bool:
        """Whether another round could change what is shown, though nothing else changes."""
        held = self._held.cells
        return bool(((held > 0) & (held <= self._patience)).any())

    def hear(self, count: Count, state: Grid, strength: Array, votes: Array) -> None:
        """Note where the state differs from the readings with more votes than there are here."""
        against = (votes >= 2) & (votes > count.backers) & (state.cells != count.own)
        against &= count.own >= 0
        against &= votes >= 2 + self._older(Grid(state.box, against), count.own >= WALL)
        held = np.minimum(self._held.on(state.box).cells, self._patience)
        held *= strength >= self._strength.on(state.box).cells
        self._held = Grid(state.box, (held + np.uint8(1)) * against)
        self._strength = Grid(state.box, strength)

    def shown(self, count: Count, state: Grid, votes: Array) -> Grid:
        """The robot's map: its readings where they stand, and the state elsewhere."""
        box, reach = count.ballot.box, self._tolerance.reach
        if not count.ballot.parts[0].box.size:
            return state
        read, team = count.ballot.parts[0].on(box), state.on(box).cells
        own = np.where((count.own != read.cells) & (team >= 0), team, count.own)
        due = self._held.on(box).cells > self._patience
        if due.any() and not count.misalignment.own_misaligned:
            vouched = (Grid(state.box, votes).on(box).cells >= 2) | (team >= WALL)
            afar = Grid(box, np.where(vouched, team, np.int8(UNKNOWN)))
            again = Count.of(Ballot([read, afar, afar], box, reach), self._tolerance, 0)
            own = np.where(due, again.own, own)
        return Grid(box, overlay(own, team, reach)).on(state.box)

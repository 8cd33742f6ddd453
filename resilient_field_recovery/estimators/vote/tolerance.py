"""How far honest maps may differ, in level and in space."""

from typing import NamedTuple

from ...voting.tolerance import TOLERANCE, in_cells

LEVELS = 20
# Metres of wall below which a difference says nothing of a robot: more than a door or a person.
_LEAST = 1.2
_LEAST_CELLS = 12


class Tolerance(NamedTuple):
    """Readings agree if they are within `levels`, and walls if they are within `metres`."""

    resolution: float
    levels: int = LEVELS
    metres: float = TOLERANCE

    def cells(self, metres: float) -> int:
        return in_cells(metres, self.resolution)

    @property
    def reach(self) -> int:
        """`metres` in cells."""
        return self.cells(self.metres)

    @property
    def wide(self) -> int:
        """The reach in cells beyond which people are told. Half a degree takes a wall that far
        at the other end of a building, and the vote copes with it."""
        return self.cells(1.5 * self.metres)

    @property
    def least(self) -> int:
        """The fewest cells that count as evidence."""
        return max(_LEAST_CELLS, self.cells(_LEAST))

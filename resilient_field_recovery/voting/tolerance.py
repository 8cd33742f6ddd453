"""How far honest maps may differ, in level and in space."""

from typing import NamedTuple

LEVELS = 20
# Metres. Two robots that are each 10 cm off draw one wall twice this far apart, and a 0.7 m door
# must still have a middle that is out of reach of both its posts.
REACH = 0.2
# Times the reach. 10 cm and half a degree each put two robots' walls up to 0.55 m apart.
FURTHER = 3
# Metres of wall below which a difference says nothing of a robot: more than a door or a person.
_LEAST = 1.2
_LEAST_CELLS = 12
_WHOLE = 5.0  # metres; honest maps of the logs, and of separate SLAM runs, reach 1.8


class Tolerance(NamedTuple):
    """Readings agree if they are within `levels`, and walls if they are within `metres`."""

    resolution: float
    levels: int = LEVELS
    metres: float = REACH
    whole: float = _WHOLE  # metres of whole wall that an honest map may add or leave out

    def cells(self, metres: float) -> int:
        return int(metres / self.resolution + 0.25)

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

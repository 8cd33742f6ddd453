"""Two maps side by side: do they agree, contradict each other, or merely lie apart?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..grid.cells import WALL, Array, Box, Grid
from .tolerance import Tolerance, count, grown, without_specks

# Shares of a class of cells. docs/figures.md has what honest robots reach on real logs.
_GUILTY, _CLEAR, _APART = 0.4, 0.25, 0.2
# A class counts as at least this share of all cells compared, so that one crate in an open hall
# does not make up "all of the walls".
_SMALLEST_CLASS = 0.02
_THIN = 1 / 3  # of a building's cells are walls, at most; the logs have up to a seventh
_ALIKE = 4  # times as many misplaced walls in one map as in the other, at most
DISPLACED, MOSTLY = 0.8, 0.75  # metres to the wall that stands in for a denied one; share of them


class View(NamedTuple):
    """A map's levels, and the cells within reach of its walls."""

    box: Box
    levels: Array
    near: Array
    flat: bool = False  # whether the whole map is of one class, all wall or all free

    @classmethod
    def of(cls, grid: Grid, reach: int) -> "View":
        return cls(*grid, grown(grid.cells >= WALL, reach), is_flat(grid.cells))

    def cropped(self, box: Box) -> "View":
        common = self.box.overlap(box)
        where = common.within(self.box)
        return View(common, self.levels[where], self.near[where], self.flat)


def is_flat(levels: Array) -> bool:
    return bool(levels.max(initial=0) < WALL or levels.view(np.uint8).min() >= WALL)


class Record(NamedTuple):
    """How a map fares against another, in cells. Walls and free space are judged separately,
    since walls are so few that a map with none is right on most cells."""

    walls: int = 0  # of the other map
    erased: int = 0
    free: int = 0  # of the other map
    filled: int = 0
    claimed: int = 0  # its own walls
    least: int = 1

    def _share(self, part: int, whole: int) -> float:
        smallest = _SMALLEST_CLASS * (self.walls + self.free)
        return part / max(whole, part, smallest, self.least / _GUILTY)

    @property
    def shares(self) -> tuple[float, float, float]:
        """Of the other's walls, of the other's free space, and of its own walls."""
        return (
            self._share(self.erased, self.walls),
            self._share(self.filled, self.free),
            self._share(self.filled, self.claimed),
        )

    @property
    def guilty(self) -> bool:
        return self.suspect and max(self.shares) > _GUILTY

    @property
    def suspect(self) -> bool:
        return max(self.erased, self.filled) > self.least and max(self.shares) >= _CLEAR

    @property
    def clear(self) -> bool:
        return self.walls + self.free >= 2 * self.least and max(self.shares) < _CLEAR

    @property
    def badness(self) -> tuple[float, int]:
        """Ranks the guilty. Liars who agree can outvote an honest robot on more cells than anyone
        outvotes them on, but some of its walls are borne out, so the share comes first."""
        return round(max(self.shares), 2), self.erased + self.filled

    def __str__(self) -> str:
        walls, free, own = self.shares
        text = f"contradicted on {walls:.0%} of walls and {free:.0%} of free space"
        return f"{text}; {own:.0%} of its own walls are denied" if own > 2 * free else text


class Comparison:
    """A map against another, on the cells that both know.

    In `exact` cells the readings are free of noise, and nothing is tolerated.
    """

    def __init__(
        self, mine: View, theirs: View, tolerance: Tolerance, exact: Grid | None = None
    ) -> None:
        self._tolerance = tolerance
        self._mine, self._theirs = mine, theirs
        a, b = mine.cropped(theirs.box), theirs.cropped(mine.box)
        self.box = a.box
        known, wall, other = (a.levels | b.levels) >= 0, a.levels >= WALL, b.levels >= WALL
        self._known = count(known)
        differ = known & (np.abs(a.levels - b.levels) > tolerance.levels)
        self.erased = differ & other & ~a.near
        self.filled = differ & wall & ~b.near
        free = known & ~b.near
        # A graded map draws the same walls in other shades, so levels tell only in a flat map.
        shades = differ & wall & other if a.flat else np.zeros_like(known)
        if exact is not None:
            sure = exact.cells[a.box.within(exact.box)] & known
            free |= sure & ~other
            shades |= sure & (a.levels != b.levels if a.flat else wall != other)
        self.erased |= shades & other
        self.filled |= shades & ~other
        self.record = Record(
            count(other & (known | a.near)),
            self._evidence(self.erased),
            count(free),
            self._evidence(self.filled),
            count(wall & (known | b.near)),
            tolerance.least,
        )

    def _evidence(self, cells: Array) -> int:
        size = count(cells)
        return count(without_specks(cells)) if size > self._tolerance.least else size

    @property
    def denied(self) -> Array:
        return np.asarray(self.erased | self.filled)

    @property
    def apart(self) -> bool:
        """Whether both look like maps of a building, with its walls in other places."""
        record, a, b = self.record, self._mine, self._theirs
        erased, _, invented = record.shares
        fewer, more = sorted((record.erased, record.filled))
        if more <= record.least or max(erased, invented) <= _APART:
            return False
        if max(record.walls, record.claimed) > _THIN * self._known:
            return False
        if fewer > record.least and more <= _ALIKE * fewer:
            return True
        # Where two maps share only outer walls, one draws them in the other's free space, and the
        # other draws them where the first knows nothing.
        denied, drawn, denier = (
            (self.erased, b, a) if more == record.erased else (self.filled, a, b)
        )
        outer = self._near(lambda box: Grid(*drawn[:2]).on(box).cells < 0, DISPLACED / 2)
        return count(denied & outer & self._stood_in(drawn, denier)) > MOSTLY * more

    @property
    def displaced(self) -> Array:
        """The denied wall cells beside which the denier has a wall that the other map lacks."""
        a, b = self._mine, self._theirs
        return np.asarray(self.erased & self._stood_in(b, a) | self.filled & self._stood_in(a, b))

    def _stood_in(self, drawn: View, denier: View) -> Array:
        def strays(box: Box) -> Array:
            walls = Grid(*denier[:2]).on(box).cells >= WALL
            return without_specks(walls & ~Grid(drawn.box, drawn.near).on(box).cells)

        return self._near(strays, DISPLACED)

    def _near(self, marks: Callable[[Box], Array], metres: float) -> Array:
        """The common cells near a marked one, which may itself lie outside them."""
        around = self.box.grown(cells := self._tolerance.cells(metres))
        return grown(marks(around), cells)[self.box.within(around)]

"""Two maps side by side: do they agree, contradict each other, or merely lie apart?"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...grid.cells import WALL, Array, Box, Grid
from ...grid.masks import count, dilated, without_specks
from ...voting.pieces import large_pieces, metres_of_wall
from .tolerance import Tolerance

# Shares of a class of cells. On the Intel log honest robots reach 0.07 when each is 5 cm off. At
# 10 cm and half a degree the median is 0.02 and the worst pair, whose frames are apart, has 0.28.
_GUILTY, _CLEAR, _MISALIGNED = 0.4, 0.25, 0.2
# A class counts as at least this share of all cells compared, so that one crate in an open hall
# does not make up "all of the walls".
_SMALLEST_CLASS = 0.02
# In a cluttered building, whole false walls are a small share of all wall cells. They count from
# this share, by their metres.
_NOTICED = 0.04
_WHOLE = 5.0  # metres that make it guilty; honest maps of the logs, and of SLAM runs, reach 1.8
_THIN = 1 / 3  # of a building's cells are walls, at most; the logs have up to a seventh
_SPECKLED = 0.005  # of free cells; at 5 cm that puts a speck within reach of a third of all cells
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
        return cls(*grid, dilated(grid.cells >= WALL, reach), is_flat(grid.cells))

    def cleaned(self, reach: int) -> "View":
        """With every piece of wall that is too small to span the reach taken as free."""
        walls = self.levels >= WALL
        specks = walls & ~large_pieces(walls, 2 * reach + 2)
        return View.of(Grid(self.box, self.levels * ~specks), reach)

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
    added: float = 0.0  # metres of whole wall that it adds, less those that it leaves out
    whole: float = math.inf  # and those that make it guilty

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

    def confined(self, share: float) -> "Record":
        """The record, if all that was denied lies in this share of the cells compared."""
        walls, free, claimed = (round(share * n) for n in (self.walls, self.free, self.claimed))
        return self._replace(walls=walls, free=free, claimed=claimed)

    @property
    def guilty(self) -> bool:
        return (self.suspect and max(self.shares) > _GUILTY) or abs(self.added) > self.whole

    @property
    def suspect(self) -> bool:
        return max(self.erased, self.filled) > self.least and self._doubtful

    @property
    def clear(self) -> bool:
        return self.walls + self.free >= 2 * self.least and not self._doubtful

    @property
    def _doubtful(self) -> bool:
        return max(self.shares) >= _CLEAR or abs(self.added) > self.whole / 2

    @property
    def badness(self) -> tuple[float, int]:
        """Ranks the guilty. Liars who agree can outvote an honest robot on more cells than anyone
        outvotes them on, but some of its walls are borne out, so the share comes first."""
        return round(max(self.shares), 2), self.erased + self.filled

    def __str__(self) -> str:
        walls, free, own = self.shares
        if abs(self.added) > self.whole / 2:
            verb = "adds" if self.added > 0 else "leaves out"
            return f"contradicted: it {verb} {abs(self.added):.0f} m of wall"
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
        self.filled = differ & wall & ~b.near
        free = known & ~b.near
        if self._speckled(count(free)):  # and so it has some "wall" within reach of every cell
            self._mine = mine.cleaned(tolerance.reach)
            a = self._mine.cropped(theirs.box)
        self.erased = differ & other & ~a.near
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
            self._evidence(self.filled & (a.levels >= WALL) | shades & ~other),
            count(wall & (known | b.near)),
            tolerance.least,
        )
        if _NOTICED < max(self.record.shares) <= _GUILTY and self._of_a_building:
            self.record = self.record._replace(added=self._added(), whole=_WHOLE)

    def _speckled(self, free: int) -> bool:
        size, enough = count(self.filled), max(_SPECKLED * free, self._tolerance.least)
        return size > enough and size - count(without_specks(self.filled)) > enough

    @property
    def _of_a_building(self) -> bool:
        return max(self.record.walls, self.record.claimed) <= _THIN * self._known

    def _added(self) -> float:
        """What has merely been moved is both added and left out, and so counts for nothing."""
        resolution, masks = self._tolerance.resolution, (self.filled, self.erased)
        if metres_of_wall(masks[0] | masks[1], resolution) <= _WHOLE / 2:  # as a rule, and quick
            return 0.0
        placed = ~self.displaced
        added, erased = (metres_of_wall(mask & placed, resolution) for mask in masks)
        return added - erased

    def _evidence(self, cells: Array) -> int:
        size = count(cells)
        return count(without_specks(cells)) if size > self._tolerance.least else size

    @property
    def denied(self) -> Array:
        return np.asarray(self.erased | self.filled)

    @property
    def misaligned(self) -> bool:
        """Whether both look like maps of a building, with its walls in other places."""
        record, a, b = self.record, self._mine, self._theirs
        erased, _, invented = record.shares
        fewer, more = sorted((record.erased, record.filled))
        if more <= record.least or max(erased, invented) <= _MISALIGNED:
            return False
        if not self._of_a_building:
            return False
        if fewer > record.least and more <= _ALIKE * fewer:
            return True
        # Where two maps share only outer walls, one draws them in the other's free space, and the
        # other draws them where the first knows nothing.
        denied, drawn, denier = (
            (self.erased, b, a) if more == record.erased else (self.filled, a, b)
        )
        outer = self._near_unknown(drawn, DISPLACED / 2)
        return count(denied & outer & self._stood_in(drawn, denier)) > MOSTLY * more

    @property
    def displaced(self) -> Array:
        """The denied wall cells beside which the denier has a wall that the other map lacks."""
        a, b = self._mine, self._theirs
        return np.asarray(self.erased & self._stood_in(b, a) | self.filled & self._stood_in(a, b))

    @property
    def on_the_rim(self) -> Array:
        """The denied wall cells within reach of what the denier has not seen, and may be wall."""
        a, b = (self._near_unknown(v, self._tolerance.metres) for v in (self._mine, self._theirs))
        return np.asarray(self.erased & a | self.filled & b)

    def _near_unknown(self, view: View, metres: float) -> Array:
        return self._near(lambda box: Grid(*view[:2]).on(box).cells < 0, metres)

    def _stood_in(self, drawn: View, denier: View) -> Array:
        def strays(box: Box) -> Array:
            walls = Grid(*denier[:2]).on(box).cells >= WALL
            return without_specks(walls & ~Grid(drawn.box, drawn.near).on(box).cells)

        return self._near(strays, DISPLACED)

    def _near(self, marks: Callable[[Box], Array], metres: float) -> Array:
        """The common cells near a marked one, which may itself lie outside them."""
        around = self.box.dilated(cells := self._tolerance.cells(metres))
        return dilated(marks(around), cells)[self.box.within(around)]

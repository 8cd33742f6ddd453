"""The per-cell median of many patches, one vote a patch."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...grid.cells import UNKNOWN, WALL, Array, Box, Grid, Slices
from ...grid.masks import count, dilated
from .compare import View

_TILE = 256

# When a patch was read at some rows and columns, given which of them it has as walls.
Seen = Callable[[int, Array, Array, Array], Array]


class Tally(NamedTuple):
    """The outcome in each cell of a ballot."""

    median: Array  # the upper one, so that a tie between wall and free goes to the wall
    voters: Array
    walls: Array  # voters that read a wall
    exact: Array  # whether the readings are plainly free of noise


class Ballot:
    """Patches of levels, cut to a box and stacked. Those far apart share a layer.

    Without `seen`, all readings are of one moment.
    """

    def __init__(
        self,
        patches: Sequence[Grid],
        box: Box,
        reach: int = 0,
        seen: Seen | None = None,
    ) -> None:
        self.box, self.reach, self.seen = box, reach, seen
        self.parts = parts = [patch.cropped(box) for patch in patches]
        row, col, height, width = np.array([p.box for p in parts], np.int64).reshape(-1, 4).T
        before = (row[:, None] < row + height + reach) & (col[:, None] < col + width + reach)
        self.touching = before & before.T
        layers = np.zeros(len(parts), np.intp)
        for index in range(len(parts)):
            taken = set(layers[:index][self.touching[index, :index]].tolist())
            layers[index] = next(layer for layer in range(index + 1) if layer not in taken)
        self.votes = np.full((layers.max(initial=0) + 1, *box.shape), UNKNOWN, np.int8)
        self.places: list[tuple[int, Slices]] = []
        for layer, part in zip(layers.tolist(), parts, strict=True):
            self.places.append((layer, part.box.within(box)))
            self.votes[layer][part.box.within(box)] = part.cells
        self._graded = any(((layer - np.int8(1)).view(np.uint8) < 99).any() for layer in self.votes)
        self.excluded: set[int] = set()
        self._tally: Tally | None = None
        self._near: tuple[Array, Array] | None = None
        self._views: dict[tuple[int, int], View] = {}

    def amended(self, parts: Mapping[int, Grid]) -> "Ballot":
        """The same ballot, with these patches in the place of its own."""
        patches = [parts.get(index, part) for index, part in enumerate(self.parts)]
        ballot = Ballot(patches, self.box, self.reach, self.seen)
        ballot._views = {key: view for key, view in self._views.items() if key[0] not in parts}
        for index in self.excluded - parts.keys():
            ballot.exclude(index)
        return ballot

    def exclude(self, index: int) -> None:
        """Take one patch's votes out."""
        self.excluded.add(index)
        self._put(index, UNKNOWN)

    def restore(self, index: int) -> None:
        """Put a excluded patch's votes back."""
        self.excluded.discard(index)
        self._put(index, self.parts[index].cells)

    def _put(self, index: int, cells: Array | int) -> None:
        layer, where = self.places[index]
        self.votes[layer][where] = cells
        self._tally = self._near = None

    def beside(self, index: int) -> list[int]:
        """The other patches in the vote that touch this one."""
        touching = np.flatnonzero(self.touching[index]).tolist()
        return [other for other in touching if other != index and other not in self.excluded]

    def view(self, index: int, reach: int | None = None) -> View:
        key = index, self.reach if reach is None else reach
        if key not in self._views:
            self._views[key] = View.of(self.parts[index], key[1])
        return self._views[key]

    def near_walls(self) -> Array:
        """How many patches have a wall within reach of each cell."""
        return self._nearby()[0]

    def clear_of_walls(self) -> Array:
        """How many voters read each cell as free, with no wall of theirs within reach."""
        return self._nearby()[1]

    def _nearby(self) -> tuple[Array, Array]:
        if self._near is None:
            near = dilated(self.votes >= WALL, self.reach)
            self._near = total(near), total(np.greater(self.votes >= 0, near, out=near))
        return self._near

    def tally(self) -> Tally:
        """Count the votes that are in."""
        if self._tally is None:
            voters, walls = total(self.votes >= 0), total(self.votes >= WALL)
            half, exact = voters - voters // 2, np.zeros(self.box.shape, bool)
            median = self.reached_by(half)
            if self._graded:
                # Three equal readings in mid-scale show sensors without noise, and where that is
                # the rule two will do. Near the ends they show nothing, since noisy maps saturate.
                equal, graded = total(self.votes == median), (median > 10) & (median < 90)
                three = graded & (equal >= 3)
                fewest = 2 if 2 * count(three) > count(graded & (voters >= 3)) else 3
                exact = graded & (equal >= fewest) & (equal > voters // 2)
            self._tally = Tally(median | -(voters == 0).view(np.int8), voters, walls, exact)
        return self._tally

    def reached_by(self, voters: Array, where: Slices = np.s_[:, :]) -> Array:
        """The highest level that so many votes reach. Bit by bit is far faster than a sort."""
        votes, level = self.votes[:, where[0], where[1]], np.zeros(voters.shape, np.int8)
        for bit in (64, 32, 16, 8, 4, 2, 1) if self._graded else (100,):
            level += (total(votes >= level + np.int8(bit)) >= voters) * np.int8(bit)
        return level


def total(marks: Array) -> Array:
    """For each cell, in how many layers it is marked."""
    dtype = np.uint8 if len(marks) < 128 else np.uint32
    return np.asarray(marks.view(np.uint8).sum(axis=0, dtype=dtype))


def median_of(patches: Sequence[Grid], box: Box) -> Grid:
    """The median level of each cell of `box`, tile by tile so that any number of patches fits."""
    result = Grid.blank(box, np.int8)
    for row in range(box.row, box.row + box.height, _TILE):
        for col in range(box.col, box.col + box.width, _TILE):
            tile = Box(row, col, _TILE, _TILE).overlap(box)
            near = [patch for patch in patches if patch.box.touches(tile)]
            if near:
                result.cells[tile.within(box)] = Ballot(near, tile).tally().median
    return result


def maximum_of(patches: Sequence[Grid], box: Box) -> Grid:
    """The highest level of each cell: the rule of a merger that believes every robot."""
    result = Grid.blank(box, np.int8)
    for patch in patches:
        there, here = box.shared(patch.box)
        np.maximum(result.cells[there], patch.cells[here], out=result.cells[there])
    return result

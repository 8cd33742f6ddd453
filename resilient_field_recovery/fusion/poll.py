"""The per-cell median of many patches, one vote a patch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import UNKNOWN, Array, Box, Grid, Slices

_TILE = 256


class Tally(NamedTuple):
    """The outcome in each cell of a ballot."""

    median: Array  # the upper one, so that a tie between wall and free goes to the wall
    voters: Array
    agreeing: Array  # voters within the tolerance of the median
    agrees: Array  # the same for each single vote, in the ballot's layers
    tolerance: Array


class Ballot:
    """Patches of levels, cut to a box and stacked. Patches that do not touch share a layer."""

    def __init__(self, patches: Sequence[Grid], box: Box) -> None:
        self.box = box
        self.parts = parts = [patch.cropped(box) for patch in patches]
        row, col, height, width = np.array([p.box for p in parts], np.int64).reshape(-1, 4).T
        self.touching = (
            (row[:, None] < row + height)
            & (row < (row + height)[:, None])
            & (col[:, None] < col + width)
            & (col < (col + width)[:, None])
        )
        layers = np.zeros(len(parts), np.intp)
        for index in range(len(parts)):
            taken = set(layers[:index][self.touching[index, :index]].tolist())
            layers[index] = next(layer for layer in range(index + 1) if layer not in taken)
        self.votes = np.full((layers.max(initial=0) + 1, *box.shape), UNKNOWN, np.int8)
        self.places: list[tuple[int, Slices]] = []
        for layer, part in zip(layers.tolist(), parts, strict=True):
            self.places.append((layer, part.box.within(box)))
            self.votes[layer][part.box.within(box)] = part.cells

    def strike(self, index: int) -> None:
        """Take one patch's votes out."""
        layer, where = self.places[index]
        self.votes[layer][where] = UNKNOWN

    def restore(self, index: int) -> None:
        """Put a struck patch's votes back."""
        layer, where = self.places[index]
        self.votes[layer][where] = self.parts[index].cells

    def tally(self, tolerance: int = 0) -> Tally:
        """Count the votes that are in."""
        cast = self.votes >= 0
        voters = self._sum(cast)
        half = voters - voters // 2
        # Bit by bit, find the highest level that half of the votes reach: ten times faster than
        # sorting the layers.
        median = np.zeros(self.box.shape, np.int8)
        for bit in (64, 32, 16, 8, 4, 2, 1):
            median += (self._sum(self.votes >= median + np.int8(bit)) >= half) * np.int8(bit)
        median[voters == 0] = UNKNOWN
        # Three equal readings in mid-scale show sensors without noise, which need no tolerance.
        # Near the ends they show nothing, since noisy maps saturate there.
        slack = np.full(self.box.shape, tolerance, np.int8)
        if tolerance and (graded := (median > 10) & (median < 90)).any():
            equal = self._sum(self.votes == median)
            slack[graded & (equal >= 3) & (equal > voters // 2)] = 0
        agrees = (np.abs(self.votes - median) <= slack) & cast
        return Tally(median, voters, self._sum(agrees), agrees, slack)

    def _sum(self, marks: Array) -> Array:
        dtype = np.uint8 if len(marks) < 256 else np.uint32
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

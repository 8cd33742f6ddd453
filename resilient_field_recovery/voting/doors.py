"""Doorways that one map has open and the vote has closed, where that cuts off a room."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet

from ..grid.cells import WALL, Array, Box, Grid
from .tolerance import REACH, within

# In metres. A double door is as wide, and a door's leaf with the robot's radius each side, in a
# map that is a little off, is as thick.
_WIDEST, _THICKEST = 1.6, 1.2
_ROOM = 1.0  # square metres in which a robot's centre can be: a cupboard of 1.4 m each way
_MOST = 200  # doorways tried for each map, which bounds the cost


class Doorway(NamedTuple):
    row: int
    col: int
    width: float  # metres
    open_in: str
    shut_in: list[str]  # none if the maps have only narrowed it, by drawing its posts apart


class _Way(NamedTuple):
    """A way through, in one map, between two parts of the merged map."""

    doorway: Doorway
    rooms: tuple[int, int]
    path: Array  # cells, as col + i row


def drivable(levels: Array, resolution: float) -> Array:
    """Where the centre of a round robot can be, whose radius is `REACH`."""
    return np.asarray((levels >= 0) & ~within(levels >= WALL, REACH / resolution))


def open_doorways(
    levels: Grid, patches: Mapping[str, Grid], kept: Array, resolution: float, *, shut: bool
) -> list[Doorway]:
    """Open, in `levels`, just enough doorways to join its rooms, and return those that a map has
    shut. Walls that are `kept` stand. With `shut`, so do doors, which are only returned."""
    rooms, count = ndimage.label(drivable(levels.cells, resolution))
    large = np.bincount(rooms.ravel(), minlength=count + 1) * resolution**2 >= _ROOM
    large[0] = False
    if large.sum() < 2:
        return []
    rooms *= large[rooms]
    ways = [
        way
        for name in patches
        for way in _ways(name, patches, Grid(levels.box, rooms), kept, resolution)
    ]
    joined, doors = DisjointSet(np.flatnonzero(large).tolist()), []
    for doorway, ends, path in sorted(ways, key=lambda w: (len(w[0].shut_in), -w[0].width)):
        if joined.merge(*ends):
            doors += [doorway] if doorway.shut_in else []
            if not (shut and doorway.shut_in):
                _clear(levels, patches[doorway.open_in], kept, path, doorway.width / 2 / resolution)
    return doors


def _ways(
    name: str, patches: Mapping[str, Grid], rooms: Grid, kept: Array, resolution: float
) -> Iterator[_Way]:
    """Grow the rooms through what only this map can drive on. Where two meet, there is a way."""
    box = patches[name].box.overlap(rooms.box).dilated(1)
    walls = Grid(rooms.box, kept).on(box).cells
    levels = np.where(walls, np.int8(100), patches[name].on(box).cells)
    free, owner = drivable(levels, resolution), rooms.on(box).cells.clip(0)
    free[[0, -1]] = free[:, [0, -1]] = False
    owner, steps = (owner * free).ravel(), np.array([[1], [-1], [box.width], [-box.width]])
    left = between = np.flatnonzero(free.ravel() & (owner == 0))
    came: dict[int, int] = {}
    for _ in range(min(math.ceil(_THICKEST / 2 / resolution), *box.shape)):
        before = left + steps[(owner[left + steps] > 0).argmax(axis=0), 0]
        reached = owner[before] > 0
        owner[left[reached]] = owner[before[reached]]
        came.update(zip(left[reached].tolist(), before[reached].tolist(), strict=True))
        left = left[~reached]
    mine, theirs = owner[between], owner[between + steps]
    step, index = np.nonzero((mine > 0) & (theirs > 0) & (mine != theirs))
    ones, others = between[index], between[index] + steps[step, 0]
    met = np.zeros(box.shape, bool)
    met.flat[ones] = met.flat[others] = True
    pieces = ndimage.label(met, np.ones((3, 3)))[0].flat[ones] if ones.size else ones
    reach = min(math.ceil(_WIDEST / resolution), max(box.shape))
    for piece in np.unique(pieces)[:_MOST]:
        cells = _points(ones[pieces == piece], box)
        if np.ptp(cells.real) > reach or np.ptp(cells.imag) > reach:
            continue
        near = Grid(box, levels).cropped(Box.around((cells[0].imag, cells[0].real), 4 * reach))
        posts = _points(np.flatnonzero(near.cells.view(np.uint8) >= WALL), near.box)
        clearance = np.abs(cells[:, None] - posts).min(axis=1, initial=np.inf)
        best = int(clearance.argmax())
        if (width := float(2 * clearance[best] - 1) * resolution) <= _WIDEST:
            path = [int(ends[pieces == piece][best]) for ends in (ones, others)]
            sides = int(owner[path[0]]), int(owner[path[1]])
            for cell in path:
                path += [came[cell]] if cell in came else []
            row, col = int(cells[best].imag), int(cells[best].real)
            there = Box.around((row, col), 2 * math.ceil(REACH / resolution) + 1)
            shut_in = [n for n, p in patches.items() if n != name and _bars(p, there, resolution)]
            yield _Way(Doorway(row, col, width, name, shut_in), sides, _points(np.array(path), box))


def _bars(patch: Grid, middle: Box, resolution: float) -> bool:
    """Whether a map has wall in the very middle of a doorway."""
    return bool((patch.cropped(middle.dilated(-int(REACH / 2 / resolution))).cells >= WALL).any())


def _points(flat: Array, box: Box) -> Array:
    rows, cols = np.divmod(flat, box.width)
    return np.asarray(box.col + cols + 1j * (box.row + rows))


def _clear(levels: Grid, patch: Grid, kept: Array, path: Array, radius: float) -> None:
    """Free what a map has free along a path."""
    ends = (Box(int(cell.imag), int(cell.real), 1, 1) for cell in path)
    box = Box.enclosing(ends).dilated(math.ceil(radius) + 1).overlap(levels.box)
    cells, where = _points(np.arange(box.size), box), box.within(levels.box)
    near = (np.abs(cells[:, None] - path).min(axis=1) <= radius + 0.5).reshape(box.shape)
    levels.cells[where][near & (patch.on(box).cells.view(np.uint8) < WALL) & ~kept[where]] = 0

"""Doorways that one map has open and the vote has closed, where that cuts off a room."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet

from ..grid.cells import WALL, Array, Box, Grid
from ..grid.masks import within
from .tolerance import REACH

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
    path: Array  # its cells' rows, and their columns


def _drivable(levels: Array, radius: float) -> Array:
    """Where the centre of a round robot can be, whose radius is so many cells."""
    return np.asarray((levels >= 0) & ~within(levels >= WALL, radius))


def rooms_of(levels: Grid, resolution: float) -> Array | None:
    """A number on the floor of each part that is cut off from the rest; nothing if none is."""
    rooms, count = ndimage.label(_drivable(levels.cells, REACH / resolution))
    large = np.bincount(rooms[rooms > 0], minlength=count + 1) * resolution**2 >= _ROOM
    return np.asarray(rooms * large[rooms]) if large.sum() > 1 else None


def open_doorways(
    levels: Grid,
    rooms: Array | None,
    patches: Mapping[str, Grid],
    kept: Array,
    resolution: float,
    *,
    shut: bool,
) -> list[Doorway]:
    """Open, in `levels`, just enough doorways to join its rooms, and return those that a map has
    shut. Walls that are `kept` stand. With `shut`, so do doors, which are only returned."""
    if rooms is None:
        return []
    ways = [
        way
        for name in patches
        for way in _ways(name, patches, Grid(levels.box, rooms), kept, resolution)
    ]
    joined, doors = DisjointSet(end for way in ways for end in way.rooms), []
    for doorway, ends, path in sorted(ways, key=lambda w: (len(w[0].shut_in), -w[0].width)):
        if joined.merge(*ends):
            doors += [doorway] if doorway.shut_in else []
            if not (shut and doorway.shut_in):
                radius = max(doorway.width / 2, 1.5 * REACH) / resolution
                _clear(levels, patches[doorway.open_in], kept, path, radius)
    return doors


def _ways(
    name: str, patches: Mapping[str, Grid], rooms: Grid, kept: Array, resolution: float
) -> Iterator[_Way]:
    """Grow the rooms through what only this map can drive on. Where two meet, there is a way."""
    box = patches[name].box.dilated(1)
    levels = np.where(
        Grid(rooms.box, kept).on(box).cells, np.int8(100), patches[name].on(box).cells
    )
    free = _drivable(levels, REACH / resolution)
    owner = (rooms.on(box).cells * free).ravel()
    steps = np.array([1, -1, box.width, -box.width])
    left = between = np.flatnonzero(free.ravel() & (owner == 0))
    came = np.full(box.size, -1, np.int8)  # the step back towards the room
    for _ in range(min(math.ceil(_THICKEST / 2 / resolution), *box.shape)):
        back = (owner[left + steps[:, None]] > 0).argmax(axis=0)
        reached = owner[left + steps[back]] > 0
        came[left[reached]] = back[reached]
        owner[left] = owner[left + steps[back]]
        left = left[~reached]
    mine, theirs = owner[between], owner[between + steps[:, None]]
    step, index = np.nonzero((mine > 0) & (theirs > 0) & (mine != theirs))
    if not index.size:
        return
    contacts, met = np.array([between[index], between[index] + steps[step]]), np.zeros_like(free)
    met.flat[contacts] = True
    pieces = ndimage.label(met, np.ones((3, 3)))[0].flat[contacts[0]]
    for piece in np.unique(pieces)[:_MOST]:
        ends = contacts[:, pieces == piece]
        rows, cols = np.divmod(ends[0], box.width)
        clearance = _clearance(Grid.at(0, 0, levels), rows, cols, _WIDEST / 2 / resolution)
        best = int(clearance.argmax())
        if (width := float(2 * clearance[best] - 1) * resolution) <= _WIDEST:
            path = ends[:, best].tolist()
            for cell in path:
                path += [cell + steps[came[cell]]] if came[cell] >= 0 else []
            row, col = box.row + int(rows[best]), box.col + int(cols[best])
            middle = Box(row, col, 1, 1).dilated(math.ceil(REACH / resolution))
            shut = [n for n, one in patches.items() if (one.cropped(middle).cells >= WALL).any()]
            doorway = Doorway(row, col, width, name, [other for other in shut if other != name])
            cells = np.divmod(path, box.width) + np.array([[box.row], [box.col]])
            yield _Way(doorway, (int(owner[path[0]]), int(owner[path[1]])), cells)


def _around(rows: Array, cols: Array, cells: float) -> Box:
    box = Box(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
    return box.dilated(math.ceil(cells) + 1)


def _clearance(levels: Grid, rows: Array, cols: Array, most: float) -> Array:
    """Cells from each of these to the nearest wall, if that is at `most`; else more."""
    box, cells = levels.cropped(_around(rows, cols, most))
    if max(box.shape) > 6 * most + 5 or (cells < WALL).all():
        return np.array([math.inf])
    return np.asarray(ndimage.distance_transform_edt(cells < WALL)[rows - box.row, cols - box.col])


def _clear(levels: Grid, patch: Grid, kept: Array, path: Array, radius: float) -> None:
    """Free what a map has free along a path."""
    box = _around(path[0], path[1], radius).overlap(levels.box)
    along, where = np.zeros(box.shape, bool), box.within(levels.box)
    along[path[0] - box.row, path[1] - box.col] = True
    free = (patch.on(box).cells.view(np.uint8) < WALL) & ~kept[where]
    levels.cells[where][free & within(along, radius + 0.5)] = 0

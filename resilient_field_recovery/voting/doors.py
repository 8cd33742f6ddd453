"""Doorways that one map has open and the vote has closed, where that cuts off a room."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet

from ..grid.cells import WALL, Array, Box, Grid
from ..grid.masks import labelled, within
from ..grid.mosaic import Mosaic, windows
from ..grid.pose import Pose
from ..grid.warp import Warp
from .draw import OWN_WALL, TEAM_WALL
from .reading import Dates
from .tolerance import SAME_MOMENT, TOLERANCE

# In metres. A double door is as wide, and a door's leaf with the robot's radius each side, in a
# map that is a little off, is as thick.
_WIDEST, _THICKEST = 1.6, 1.2
_ROOM = 1.0  # square metres in which a robot's centre can be: a cupboard of 1.4 m each way
_AROUND = 20.0  # metres round the maps' overlaps in which another way in is looked for
_MOST = 200  # doorways tried in each window of a map, which bounds the cost

_Run = tuple[str, int]  # a robot, and which of its runs
_Maps = Mapping[_Run, tuple[Mosaic, Dates]]


class Doorway(NamedTuple):
    place: complex  # in metres, in the lattice's frame
    width: float  # metres
    open_in: str
    shut_in: list[str]  # none if the maps have only narrowed it, by drawing its posts apart
    open: bool = True


class Doors(NamedTuple):
    doorways: Sequence[Doorway] = ()  # those that some map has shut
    openings: Sequence[Grid] = ()  # masks of the cells to free


class _Way(NamedTuple):
    """A way through, in one map, between two parts of the merged map."""

    doorway: Doorway
    run: _Run
    rooms: tuple[int, int]
    path: Array  # its cells' rows, and their columns


def doors_in(drawing: Mosaic, maps: _Maps, resolution: float, *, shut: bool) -> Doors:
    """Just enough doorways to join the rooms of a drawing. The own and the kept walls stand.

    None is wider than most maps have it, since the widest drawing would take the others' posts.
    A door is only listed if two robots have seen it shut since, or if doors are to stay `shut`.
    """
    boxes = [cells.box for cells, _ in maps.values()]
    met = Box.enclosing(one.overlap(other) for one, other in combinations(boxes, 2))
    if not met.size:
        return Doors()
    rooms = _rooms(
        drawing, met.dilated(round(_AROUND / resolution)).overlap(drawing.box), resolution
    )
    margin = min(math.ceil(_WIDEST / resolution), 256)
    ways = [
        way
        for run, (cells, _) in (maps.items() if rooms.cells.max() > 1 else ())
        for window in windows([cells.box.overlap(met.dilated(margin))])
        for way in _ways(run, maps, drawing, rooms.on(window.dilated(margin)), resolution)
    ]
    joined, doorways, openings = DisjointSet(end for way in ways for end in way.rooms), [], []
    ways.sort(key=lambda way: (not way.doorway.open, len(way.doorway.shut_in), -way.doorway.width))
    for way, run, ends, path in ways:
        if joined.merge(*ends):
            widths = [
                other.width for other, *_ in ways if abs(other.place - way.place) <= way.width / 2
            ]
            doorway = way._replace(width=min(way.width, median(widths)))
            opened = not doorway.shut_in or (doorway.open and not shut)
            doorways += [doorway._replace(open=opened)] if doorway.shut_in else []
            radius = max(doorway.width / 2, 1.5 * TOLERANCE) / resolution
            openings += [_opening(maps[run][0], path, radius)] if opened else []
    return Doors(doorways, openings)


def with_doors_open(drawing: Mosaic, openings: Iterable[Grid]) -> Mosaic:
    for box, free in openings:
        cells = drawing.on(box).cells
        cells[free & ((cells == TEAM_WALL) | (cells < 0))] = 0
        drawing = drawing.pasted([Grid(box, cells)])
    return drawing


def reopened(drawing: Grid, older: Grid, newer: Grid, resolution: float) -> Grid:
    """A drawing of two maps, in which a door that is shut in the newer cuts off no room."""
    undated, box = Dates(Warp(Pose())), drawing.box
    maps = {("", n): (Mosaic().pasted([one]), undated) for n, one in enumerate((older, newer))}
    cells = Mosaic().pasted([Grid(box, np.minimum(drawing.cells, np.int8(TEAM_WALL)))])
    if not (openings := doors_in(cells, maps, resolution, shut=False).openings):
        return drawing
    return Grid(box, np.where(with_doors_open(cells, openings).on(box).cells, drawing.cells, 0))


def _drivable(levels: Array, resolution: float) -> Array:
    """Where the centre of a round robot can be, whose radius is the tolerance."""
    return np.asarray((levels >= 0) & ~within(levels >= WALL, TOLERANCE / resolution))


def _rooms(drawing: Mosaic, box: Box, resolution: float) -> Grid:
    """A number, from 1, on the floor of each part that is cut off from the rest."""
    floor, margin = Grid.blank(box, bool).cells, math.ceil(TOLERANCE / resolution)
    for window in (parts := windows([box])):
        around = window.dilated(margin).overlap(box)
        drivable = _drivable(drawing.on(around).cells, resolution)
        floor[window.within(box)] = drivable[window.within(around)]
    labels, count = labelled(floor)
    sizes = sum(np.bincount(labels[w.within(box)].ravel(), minlength=count + 1) for w in parts)
    large = (np.arange(count + 1) > 0) & (sizes * resolution**2 >= _ROOM)
    numbers = (large.cumsum() * large).astype(labels.dtype)
    for window in parts:
        labels[window.within(box)] = numbers[labels[window.within(box)]]
    return Grid(box, labels)


def _ways(
    run: _Run, maps: _Maps, drawing: Mosaic, rooms: Grid, resolution: float
) -> Iterator[_Way]:
    """Grow the rooms through what only this map can drive on. Where two meet, there is a way."""
    box = rooms.box
    if rooms.cells.max() == rooms.cells.min(initial=rooms.cells.max(), where=rooms.cells > 0):
        return
    levels = np.where(drawing.on(box).cells >= OWN_WALL, np.int8(100), maps[run][0].on(box).cells)
    free = np.pad(_drivable(levels, resolution)[1:-1, 1:-1], 1)
    owner = (rooms.cells * free).ravel()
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
        if min(rows.min(), cols.min(), box.height - rows.max(), box.width - cols.max()) <= 2:
            continue  # the next window has all of it
        clearance = _clearance(Grid.at(0, 0, levels), rows, cols, _WIDEST / 2 / resolution)
        best = int(clearance.argmax())
        if (width := float(2 * clearance[best] - 1) * resolution) <= _WIDEST:
            path = ends[:, best].tolist()
            for cell in path:
                path += [cell + steps[came[cell]]] if came[cell] >= 0 else []
            middle = Box(box.row + int(rows[best]), box.col + int(cols[best]), 1, 1)
            cells = np.divmod(path, box.width) + np.array([[box.row], [box.col]])
            joins = int(owner[path[0]]), int(owner[path[1]])
            yield _Way(_doorway(run, maps, middle, width, resolution), run, joins, cells)


def _doorway(run: _Run, maps: _Maps, middle: Box, width: float, resolution: float) -> Doorway:
    around = middle.dilated(math.ceil(TOLERANCE / resolution))
    place = np.array([complex(middle.col + 0.5, middle.row + 0.5) * resolution])
    shut = [n for n in sorted(maps) if n != run and maps[n][0].on(around).cells.max() >= WALL]
    since = maps[run][1].read_at(place, False)[0] + SAME_MOMENT
    newer = {other[0] for other in shut if maps[other][1].read_at(place, True)[0] > since}
    return Doorway(
        place.item(), width, run[0], sorted({robot for robot, _ in shut}), len(newer) < 2
    )


def _around(rows: Array, cols: Array, cells: float) -> Box:
    box = Box(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
    return box.dilated(math.ceil(cells) + 1)


def _clearance(levels: Grid, rows: Array, cols: Array, most: float) -> Array:
    """Cells from each of these to the nearest wall, if that is at `most`; else more."""
    box, cells = levels.cropped(_around(rows, cols, most))
    if max(box.shape) > 6 * most + 5 or (cells < WALL).all():
        return np.array([math.inf])
    return np.asarray(ndimage.distance_transform_edt(cells < WALL)[rows - box.row, cols - box.col])


def _opening(cells: Mosaic, path: Array, radius: float) -> Grid:
    """What a map has free along a path."""
    along = Grid.blank(box := _around(path[0], path[1], radius), bool)
    along.cells[path[0] - box.row, path[1] - box.col] = True
    return Grid(box, (cells.on(box).cells == 0) & within(along.cells, radius + 0.5))

"""Whose reports a monitor puts on the team's map, when any of them may be false."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from statistics import median_low
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.cells import WALL, Box, Grid
from ..wire.report import Report
from .vote.fuse import fuse

# One window may enlarge the map by this many cells (100 m square at 5 cm), or else by half.
_GROWTH = 4_000_000
_JUDGED = 2**18  # cells; a larger map is sampled for judging
_SMALL_TEAM = 8  # robots; in a larger team there are others to settle a quarrel
_ROOM = 1.0  # metres; anything narrower may lie within a real wall


class Standing(NamedTuple):
    distrusted: set[str]  # left off the map
    accused: set[str]  # on one robot's word, which may be the lie, so still on the map


def nearby(boxes: Mapping[str, Box], side: int) -> list[str]:
    """The robots that one map of bounded size can hold, from the middle of the team outwards.

    Two robots far apart have no middle. Then a window of the usual `side` comes before a larger
    one, and one near the frame's origin before one far from it.
    """
    centres = [box.centre for box in boxes.values()]
    middle = np.median(centres if len(centres) % 2 else [*centres, (0, 0)], axis=0)
    usual = median_low(box.size for box in boxes.values())

    def rank(name: str) -> tuple[bool, float]:
        box = boxes[name]
        return box.size > max(usual, side**2), math.dist(box.centre, middle)

    area = Box(0, 0, 0, 0)
    kept: list[str] = []
    for name in sorted(boxes, key=rank):
        grown = Box.enclosing([area, boxes[name]])
        room = min(area.size + max(_GROWTH, area.size // 2), limits.MAP_CELLS)
        if not kept or grown.size <= room:
            area = grown
            kept.append(name)
    return kept


def standing(
    reports: Mapping[str, Report], windows: Mapping[str, Grid], resolution: float
) -> Standing:
    """Weigh the robots' windows of levels against each other, and then what they say of others."""
    solid = _solid(windows, reports, resolution)
    rest = {name: window for name, window in windows.items() if name not in solid}
    return _accusations(reports, solid | _contradicted(rest, reports, resolution))


def _accusations(reports: Mapping[str, Report], excluded: set[str]) -> Standing:
    """A robot is distrusted on its own word, or on that of two others who are not.

    Each robot has one vote to share among those it accuses, so liars who accuse everybody lose to
    the few neighbours who accuse them. A robot that accuses half of the team is not heard at all.
    """
    excluded = excluded | {name for name, report in reports.items() if name in report.distrusted}
    accusers: dict[str, dict[str, float]] = defaultdict(dict)
    for name, report in reports.items():
        named = reports.keys() & report.distrusted
        if len(named - excluded) < max(2, len(reports) / 2):
            for other in named:
                accusers[other][name] = 1 / len(named)
    for name in sorted(accusers, key=lambda name: (-sum(accusers[name].values()), name)):
        if len(accusers[name].keys() - excluded) >= 2:
            excluded.add(name)
    return Standing(
        excluded, {name for name in accusers.keys() - excluded if accusers[name].keys() - excluded}
    )


def _contradicted(
    windows: Mapping[str, Grid], reports: Mapping[str, Report], resolution: float
) -> set[str]:
    """`paper`'s estimates differ until they converge, so they are not judged."""
    names = [name for name in windows if not reports[name].graded]
    if len(names) < 3:
        return set()
    step = math.ceil(math.sqrt(Box.enclosing(w.box for w in windows.values()).size / _JUDGED))
    samples = [_sampled(windows[name], step) for name in names]
    box = Box.enclosing(sample.box for sample in samples)
    return {names[index] for index in fuse(samples, box, resolution * step).flagged}


def _sampled(grid: Grid, step: int) -> Grid:
    """Every `step`-th row and column of the lattice."""
    row, col = -grid.box.row % step, -grid.box.col % step
    cells = grid.cells[row::step, col::step]
    return Grid.at((grid.box.row + row) // step, (grid.box.col + col) // step, cells)


def _solid(
    windows: Mapping[str, Grid], reports: Mapping[str, Report], resolution: float
) -> set[str]:
    """Of two robots at odds, the one whose map is mostly wall is wrong if the other's is not.

    No vote settles a quarrel of two, but a lidar sees far more free space than wall.
    """
    known = {name: window.trimmed() for name, window in windows.items()}
    roomy = [name for name, grid in known.items() if grid.box.size and not _mostly_wall(grid)]
    if len(known) > _SMALL_TEAM or 2 * len(roomy) < len(known):
        return set()
    solid = set()
    for other, name in product(roomy, known):
        accused = name in reports[other].distrusted or other in reports[name].distrusted
        box = known[other].box.overlap(known[name].box)
        buries = (
            min(box.shape) * resolution >= _ROOM
            and _mostly_wall(known[name].cropped(box))
            and not _mostly_wall(known[other].cropped(box))
            and 2 * box.size > known[other].box.size
        )
        if buries or (accused and _mostly_wall(known[name])):
            solid.add(name)
    return solid


def _mostly_wall(grid: Grid) -> bool:
    return bool(2 * np.count_nonzero(grid.cells >= WALL) > np.count_nonzero(grid.cells >= 0))

"""The merged map's cells, voted on and drawn again only where something has changed."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..grid.ages import blocks_over
from ..grid.cells import WALL, Array, Box, Grid, corners
from ..grid.mosaic import Mosaic, windows
from ..grid.resample import box_of
from ..voting.draw import GONE, KEPT_WALL, OWN_WALL, TEAM_WALL, draw_once
from ..voting.reading import Dates, Reading
from ..voting.tolerance import tolerance_in_cells
from ..voting.vote import Rules, Voter, vote
from .atlas import RunKey
from .bodies import Floor
from .canvas import Layer

MARGIN = 8  # times the tolerance, over which one cell can affect the drawing of others


class Poll(NamedTuple):
    """All that the cells depend on."""

    rules: Rules
    layers: Mapping[RunKey, Layer]  # the best first
    dates: Mapping[RunKey, Dates]
    distrusted: Collection[str] = ()  # without a vote, though this robot's own map is still drawn
    kept: Mapping[RunKey, Layer] = {}  # whose walls are never opened; the newest first
    floors: Collection[Floor] = frozenset()


class Drawing:
    def __init__(self) -> None:
        self._cells = Mosaic()
        self._contested = Mosaic()  # known where the ages may matter
        self._poll: Poll | None = None

    def cells(self, poll: Poll) -> Mosaic:
        margin = MARGIN * tolerance_in_cells(poll.rules.resolution)
        changed = [box.dilated(margin) for box in self._changes(poll) if box.size]
        for window in windows(changed):
            levels, contested = _drawn(poll, window.dilated(margin))
            self._cells = self._cells.pasted([levels.cropped(window)])
            marks = np.broadcast_to(np.int8(contested - 1), window.shape)
            self._contested = self._contested.pasted([Grid(window, marks)])
        self._poll = poll
        return self._cells

    def _changes(self, poll: Poll) -> Iterator[Box]:
        last = self._poll
        if not last or (last.rules, list(last.layers), last.distrusted) != (
            poll.rules,
            list(poll.layers),
            poll.distrusted,
        ):
            self._cells, self._contested, last = Mosaic(), Mosaic(), Poll(poll.rules, {}, {})
        for now, before in (poll.layers, last.layers), (poll.kept, last.kept):
            for key in now.keys() | before.keys():
                one, other = (of[key].cells if key in of else Mosaic() for of in (now, before))
                yield from one.differing(other)
        yield from (floor.box for floor in set(poll.floors) ^ set(last.floors))
        for key in last.dates:
            (warp, ages, *_), old = poll.dates[key], last.dates[key].ages
            if ages is not old:
                newer = ages if ages.times.box.size else old
                blocks = newer.differing(old if newer is ages else ages)
                places = warp.apply(corners(blocks.dilated(1), newer.block))
                box = box_of(places / poll.rules.resolution).overlap(poll.layers[key].cells.box)
                if blocks.size and self._contested.touches(box):
                    yield box


def _drawn(poll: Poll, box: Box) -> tuple[Grid, bool]:
    """The cells of a window, and whether any of them was contested."""
    levels, rules = Grid.blank(box, np.int8), poll.rules
    contested, tolerance = False, tolerance_in_cells(rules.resolution)
    blocks = blocks_over(box, tolerance)
    keys = [k for k, one in poll.layers.items() if (one.outline.cropped(blocks).cells >= 0).any()]
    if keys:
        maps = [_without_bodies(poll.layers[key], poll.floors, box) for key in keys]
        voters = [
            _voter(poll, key, Reading.of(m, tolerance)) for key, m in zip(keys, maps, strict=True)
        ]
        first = poll.layers[keys[0]].run
        is_own = first.key.robot == rules.own and not first.finished
        outcome = vote(voters, box, rules if is_own else rules._replace(own=""))
        wall = draw_once(outcome, [voter.reading.floor for voter in voters], box, tolerance)
        contested = outcome.contested

        levels.cells[np.any([cells == 0 for cells in maps], axis=0)] = 0
        levels.cells[wall] = TEAM_WALL
        if is_own:
            mine = poll.layers[keys[0]].cells.on(box).cells >= WALL
            levels.cells[mine & ~wall], levels.cells[mine & wall] = GONE, OWN_WALL
    read: dict[str, Array] = {}  # by a robot's newer runs
    for (robot, number), layer in poll.kept.items():
        cells, before = layer.cells.on(box).cells, read.get(robot, np.False_)
        levels.cells[(cells >= WALL) & ~before] = KEPT_WALL
        if any(key.robot == robot and key.run < number for key in poll.kept):
            reading = Reading.of(cells, tolerance)
            read[robot] = before | reading.near | reading.clear
    return levels, contested


def _without_bodies(layer: Layer, floors: Collection[Floor], box: Box) -> Array:
    cells = layer.cells.on(box).cells
    for floor in () if layer.run.finished else floors:
        if floor.robot == layer.run.key.robot and floor.box.touches(box):
            here, there = box.shared(floor.box)
            cells[here][floor.grid().cells[there]] = 0
    return cells


def _voter(poll: Poll, key: RunKey, reading: Reading) -> Voter:
    believed, run = key.robot not in poll.distrusted, poll.layers[key].run
    trusted = run.finished and key.robot == poll.rules.own
    return Voter(key.robot, reading, poll.dates[key], believed, believed and not run.prior, trusted)

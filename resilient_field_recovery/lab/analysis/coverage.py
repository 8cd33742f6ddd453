"""Cell by cell: who observes it, who wants it, and whether those who want it are connected."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...grid.cells import Array, Box, Grid


def observers(patches: Iterable[Grid], field: Box) -> Array:
    """How many of these patches of levels know each cell."""
    counts = np.zeros(field.shape, np.int16)
    for patch in patches:
        there, here = field.shared(patch.box)
        counts[there] += patch.cells[here] >= 0
    return counts


def groups(windows: Sequence[Box], edges: Array, field: Box) -> Array:
    """For each cell, into how many connected groups the robots that want it fall."""
    # Cells between the same window edges have the same robots, so one stands for them all.
    inside = [window.overlap(field) for window in windows]
    rows = np.unique([0, field.height, *(y for b in inside for y in (b.row, b.row + b.height))])
    cols = np.unique([0, field.width, *(x for b in inside for x in (b.col, b.col + b.width))])
    boxes = []
    for box in inside:
        row, top = np.searchsorted(rows, (box.row, box.row + box.height)).tolist()
        col, right = np.searchsorted(cols, (box.col, box.col + box.width)).tolist()
        boxes.append(Box(row, col, top - row, right - col))

    # Spread the lowest robot index over the links, in every cell at once.
    labels = [np.full(box.shape, robot, np.int16) for robot, box in enumerate(boxes)]
    views = []
    for one, other in edges.tolist():
        here, there = boxes[one].shared(boxes[other])
        views.append((labels[one][here], labels[other][there]))
    spreading = True
    while spreading:
        spreading = False
        views.reverse()
        for mine, theirs in views:
            if not np.array_equal(mine, theirs):
                theirs[...] = np.minimum(mine, theirs, out=mine)
                spreading = True

    whole = Box(0, 0, len(rows) - 1, len(cols) - 1)
    counts = np.zeros(whole.shape, np.int16)
    for robot, box in enumerate(boxes):
        counts[box.within(whole)] += labels[robot] == robot
    counts = counts.repeat(np.diff(rows), axis=0).repeat(np.diff(cols), axis=1)
    return counts[: field.height, : field.width]

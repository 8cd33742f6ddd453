"""From wall cells to a few boxes."""

import numpy as np

from ...errors import InputError
from ...grid.cells import Array, Box

_BOXES = 20_000  # each is a collision and a visual, and about 800 bytes of SDF


def wall_boxes(walls: Array) -> list[Box]:
    """Boxes that cover every true cell once, and no other cell."""
    boxes = min(_stacked_runs(walls), _stacked_runs(walls.T)[:, [1, 0, 3, 2]], key=len)
    if len(boxes) > _BOXES:
        raise InputError(
            f"the map's walls make {len(boxes):,} boxes, over the limit of {_BOXES:,}; "
            "crop the map, or clear it of speckle"
        )
    return [Box(*box) for box in boxes.tolist()]


def _stacked_runs(walls: Array) -> Array:
    """Rows of (row, col, height, width): runs along a row, joined to equal runs just above."""
    rows, edges = np.nonzero(np.diff(walls, axis=1, prepend=False, append=False))
    runs = np.column_stack([rows[::2], edges[::2], edges[1::2] - edges[::2]])
    runs = runs[np.lexsort(runs.T)]
    first = np.flatnonzero((np.diff(runs, axis=0, prepend=-2) != (1, 0, 0)).any(axis=1))
    heights = np.diff(first, append=len(runs))
    return np.column_stack([runs[first, :2], heights, runs[first, 2]])

"""From wall cells to a few boxes, and to one mesh of them all."""

import numpy as np

from ...errors import InputError
from ...grid.cells import WALL, Array, Box, to_levels
from ...grid.mapfile import Map

HEIGHT = 1.0  # metres
MESH_FILE, MESH_TAG = "walls.stl", "solid field_recovery_walls"  # by which a later run knows it
_BOXES = 20_000  # each takes about 400 bytes of the world and 1,100 of the mesh
# A box's top and sides: the normal, and the corners anticlockwise as seen from outside.
_FACES = (
    ("0 0 1", ((0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1))),
    ("0 -1 0", ((0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1))),
    ("1 0 0", ((1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1))),
    ("0 1 0", ((1, 1, 0), (0, 1, 0), (0, 1, 1), (1, 1, 1))),
    ("-1 0 0", ((0, 1, 0), (0, 0, 0), (0, 0, 1), (0, 1, 1))),
)


def walls_of(truth: Map) -> list[Box]:
    """A map's occupied cells as boxes. Unknown cells are open floor."""
    return wall_boxes(to_levels(truth.values) >= WALL)


def walls_stl(truth: Map) -> str:
    """The walls as one mesh in the map's frame, for the lidars and the window.

    Harmonic's time to draw grows with the square of the number of shapes that it is given.
    """
    lines, cell = [MESH_TAG], truth.resolution
    for row, col, height, width in walls_of(truth):
        xs = f"{col * cell:.7g}", f"{(col + width) * cell:.7g}"
        ys = f"{row * cell:.7g}", f"{(row + height) * cell:.7g}"
        for normal, corners in _FACES:
            a, b, c, d = (f"vertex {xs[x]} {ys[y]} {z * HEIGHT}" for x, y, z in corners)
            for triangle in ((a, b, c), (a, c, d)):
                lines += [f"facet normal {normal}", "outer loop", *triangle, "endloop", "endfacet"]
    return "\n".join([*lines, f"end{MESH_TAG}\n"])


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

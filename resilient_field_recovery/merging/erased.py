"""A map's walls that the vote has erased: a door that the others have open, or a painted line."""

import numpy as np
from scipy import ndimage

from ..grid.cells import WALL, Array
from ..grid.masks import dilated
from ..grid.resample import Raster
from ..grid.warp import Warp, moved
from ..voting.pieces import pieces_of
from ..voting.tolerance import TOLERANCE
from .merged import Merged

_PASSAGE = 0.6  # metres; no robot gets through less
_LONG = 2.5  # metres of wall that are reported even if they stand free; a table is shorter
_MOST = 100


def erased_walls(raster: Raster, warp: Warp, merged: Merged) -> list[list[float]]:
    """The ends of each, as [x, y, x, y] in the merged map's frame, the longest first."""
    made, lost = merged.raster, raster.levels >= WALL
    rows, cols = np.nonzero(lost)
    places = warp.apply(moved(raster.origin, (cols + 0.5 + 1j * (rows + 0.5)) * raster.resolution))
    cells = moved(made.origin.inverse(), places) / made.resolution
    where = [cells.imag // 1, cells.real // 1]

    def near_a_wall(metres: float) -> Array:
        near = dilated(made.levels >= WALL, round(metres / made.resolution))
        return np.asarray(ndimage.map_coordinates(near, where, order=0))

    free = ndimage.map_coordinates(made.levels, where, order=0, cval=-1) == 0
    lost[lost] = gone = free & ~near_a_wall(TOLERANCE)
    if not gone.any():
        return []
    places, joins, pieces = places[gone], near_a_wall(1.5 * TOLERANCE)[gone], pieces_of(lost)
    order, found = np.argsort(pieces, kind="stable"), []
    for piece in sorted(np.split(order, np.cumsum(np.bincount(pieces))), key=len)[-_MOST:]:
        if piece.size:
            arms = places[piece] - places[piece].mean()
            along = (arms * np.exp(-0.5j * np.angle((arms**2).sum()))).real
            ends = piece[[along.argmin(), along.argmax()]]
            length = np.ptp(along) + raster.resolution
            middle = places[piece].mean()
            door = any(abs(complex(x, y) - middle) < width for x, y, width, *_ in merged.doors)
            bars = joins[ends].all() and length + 2 * TOLERANCE > _PASSAGE
            if length > _LONG or (bars and not door):
                found.append((length, (places[ends].view(float).round(2) + 0.0).tolist()))
    return [ends for _, ends in sorted(found, reverse=True)]

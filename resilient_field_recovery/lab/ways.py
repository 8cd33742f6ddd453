"""The shortest ways that a robot can drive on a known floor plan."""

import numpy as np
from scipy import ndimage, spatial
from scipy.sparse import csgraph

from ..grid.cells import Array
from .wander import RADIUS

_STEP = 0.2  # metres between points


class Ways:
    """A roadmap of the largest area that is clear of walls. A place is an index into `points`."""

    def __init__(self, plan: Array, resolution: float) -> None:
        stride = max(1, round(_STEP / resolution))
        clearance = (ndimage.distance_transform_edt(plan == 0) * resolution)[::stride, ::stride]
        parts, _ = ndimage.label(clearance > RADIUS)
        clear = parts == np.bincount(parts[parts > 0]).argmax()
        self.points: Array = (np.argwhere(clear)[:, ::-1] * stride + 0.5) * resolution
        self.clearance: Array = clearance[clear]  # metres
        self._tree = tree = spatial.cKDTree(self.points)
        self._links = tree.sparse_distance_matrix(tree, 1.5 * stride * resolution).tocsr()

    def nearest(self, x: float, y: float) -> int:
        return int(self._tree.query((x, y))[1])

    def to(self, goal: int) -> tuple[Array, Array]:
        """For each place, the metres to the goal and the next place; the goal's is negative."""
        metres, onward = csgraph.dijkstra(self._links, indices=goal, return_predecessors=True)
        return metres, onward

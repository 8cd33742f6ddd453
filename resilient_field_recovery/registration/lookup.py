"""The nearest face of a wall by table: ten times quicker than a tree, and right to a cell."""

import math

import numpy as np
from scipy import ndimage

from ..grid.cells import Array

_CELL, _SIDE = 0.2, 400  # metres, and the most cells a side
_BEYOND = 2.0  # metres round the walls that the table covers


class FaceTable:
    """For each of four ways that a point may face, a Voronoi diagram of the faces within 60°.

    There must be fewer than 65,536 faces.
    """

    def __init__(self, points: Array, normals: Array) -> None:
        self._back = np.exp(-0.25j * np.angle((normals**4).sum()))  # puts the walls on the axes
        points, normals = points * self._back, normals * self._back
        self._low = complex(points.real.min(), points.imag.min()) - _BEYOND * (1 + 1j)
        size = np.array([np.ptp(points.imag), np.ptp(points.real)]) + 2 * _BEYOND
        self.cell = max(_CELL, float(size.max()) / _SIDE)
        self._table = np.zeros((4, *(int(side / self.cell) + 1 for side in size)), np.uint16)
        rows, cols = self._cells(points)
        for way, layer in enumerate(self._table):
            (faces,) = np.nonzero((normals / 1j**way).real > 0.5)
            if faces.size:
                layer[rows[faces], cols[faces]] = faces + 1
                near = ndimage.distance_transform_edt(layer == 0, None, False, True)
                layer[:] = layer[near[0], near[1]] - 1

    def nearest(self, points: Array, normals: Array) -> Array:
        """The index of a face for each point, however far off."""
        ways = np.rint(np.angle(normals * self._back) * (2 / math.pi)).astype(np.intp)
        rows, cols = self._cells(points * self._back)
        return np.asarray(self._table[ways, rows, cols], np.intp)

    def _cells(self, points: Array) -> tuple[Array, Array]:
        at, (_, height, width) = (points - self._low) / self.cell, self._table.shape
        return (
            np.clip(at.imag, 0, height - 1).astype(np.intp),
            np.clip(at.real, 0, width - 1).astype(np.intp),
        )

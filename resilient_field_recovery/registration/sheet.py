"""Maps as elastic sheets: springs between the points of a control grid, pulled on by walls."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import ControlGrid, Warp, best_pose, moved

_SPACING = 2.5  # metres; from 1.7 to 3.5 the errors on real maps differ by under 1 cm
_SIDE = 40  # squares at most, which bounds the cost
# SLAM drifts along the way that the robot drove, so springs across unknown space are this much
# weaker. With none weaker, bending does next to nothing for the drifted logs.
_VOID = 0.01
_DAMPING = 0.2  # metres of wall for a whole sheet; keeps noise from sliding it along a corridor
# The bounds on bending: metres of offset, RMS over the walls; and the change of offset along a
# metre, which keeps a map from folding over. The drifted logs need up to 0.6 m.
MOST_BEND, _STEEPEST = 1.0, 0.5
_ROUNDS, _RESIDUAL = 60, 0.01  # at which conjugate gradients stop; the next step mends the rest


class Sheet(NamedTuple):
    """One map's control grid, with a spring on each side and diagonal of each square."""

    grid: ControlGrid
    ends: Array  # [2, spring]: control points
    stiffness: Array
    walls: Array  # a sample

    @classmethod
    def of(cls, clear: Raster, walls: Array) -> "Sheet":
        """A square is stiff once half of it is known."""
        size = np.multiply(clear.levels.shape, clear.resolution)
        spacing = max(_SPACING, float(size.max()) / _SIDE)
        height, width = (math.ceil(side / spacing) + 1 for side in size)
        y, x = ((size - spacing * np.array([height - 1, width - 1])) / 2).tolist()
        grid = ControlGrid(clear.origin.compose(Pose(x, y)), spacing, height, width)
        step = max(1, round(spacing / 10 / clear.resolution))
        rows, cols = np.nonzero(clear.levels[::step, ::step])
        side = step * clear.resolution
        known = np.zeros(height * width)
        for points, area in (
            (moved(clear.origin, (cols + 1j * rows) * side), side**2),
            (walls, 0.02),
        ):
            known += np.bincount(grid.around(points)[0][0], minlength=known.size) * area
        a = (np.arange(height - 1)[:, None] * width + np.arange(width - 1)).ravel()
        b, c, d = a + 1, a + width, a + width + 1
        stiffness = np.outer([0.5] * 4 + [1] * 2, (2 * known[a] / spacing**2).clip(_VOID, 1))
        ends = np.reshape([[a, c, a, b, a, b], [b, d, c, d, d, c]], (2, -1))
        return cls(grid, ends, stiffness.ravel(), walls[:200])


class Hold(NamedTuple):
    """Points on sheets, by the four control points round each and their shares: [4, point]."""

    corners: Array
    shares: Array

    def only(self, chosen: Array) -> "Hold":
        return Hold(self.corners[:, chosen], self.shares[:, chosen])

    @classmethod
    def joined(cls, holds: Sequence["Hold"]) -> "Hold":
        return cls(*(np.hstack(parts) for parts in zip(*holds, strict=True)))


class Sheets:
    """Several sheets in one frame. `places` is where their control points now are."""

    def __init__(self, sheets: Sequence[Sheet], poses: Sequence[Pose]) -> None:
        self._sheets, rest = sheets, [sheet.grid.points() for sheet in sheets]
        sizes = np.array([points.size for points in rest])
        self._firsts, self._owners = np.cumsum([0, *sizes]), np.repeat(np.arange(len(rest)), sizes)
        self.places = np.concatenate(list(map(moved, poses, rest)))
        self._ends = np.hstack([one.ends + self._firsts[i] for i, one in enumerate(sheets)])
        self._stiffness = np.concatenate([sheet.stiffness for sheet in sheets])
        self._lengths = np.abs(self._springs())
        self._damping = np.repeat(_DAMPING / sizes[self._owners], 2)

    def hold(self, index: int, points: Array) -> Hold:
        corners, shares = self._sheets[index].grid.around(points)
        return Hold(corners + self._firsts[index], shares)

    def at(self, hold: Hold) -> Array:
        return np.asarray((self.places[hold.corners] * hold.shares).sum(axis=0))

    def heading(self, hold: Hold) -> Array:
        """The direction of the control grid's rows at each point, as a factor of length 1."""
        a, b, c, d = self.places[hold.corners]
        along = (d - a) * (1 - 1j) - (c - b) * (1 + 1j)
        return np.asarray(along / np.maximum(np.abs(along), 1e-9))

    def strain(self) -> Array:
        """Each sheet's sum of squared stretches, by the springs' stiffness: square metres."""
        energy = self._stiffness * (np.abs(self._springs()) - self._lengths) ** 2
        return np.bincount(self._owners[self._ends[0]], energy)

    def pull(self, hold: Hold, along: Array, gaps: Array, stiffness: Array) -> None:
        """One Gauss-Newton step. Each point should move by its gap `along` a direction, whose
        length is the root of the metres of wall that pull. A hold may have eight corners, of which
        four with negative shares are on another sheet. `stiffness` is each sheet's, in such metres.
        """
        springs = self._springs()
        root = np.sqrt(stiffness[self._owners[self._ends[0]]] * self._stiffness)
        lengthwise = root * springs / np.maximum(np.abs(springs), 1e-9)
        slopes = sparse.vstack(
            [
                self._rows(hold.corners, hold.shares * along),
                self._rows(self._ends, np.array([-lengthwise, lengthwise])),
            ],
            "csr",
        )
        wanted = np.concatenate([gaps * np.abs(along), (self._lengths - np.abs(springs)) * root])
        self.places = self.places + self._solve(slopes.T @ slopes, slopes.T @ wanted).view(complex)

    def warp(self, index: int) -> Warp:
        """How a sheet now lies, brought within the bounds on bending."""
        grid, ends, _, walls = self._sheets[index]
        rest, bent = grid.points(), self.at(self.hold(index, walls))
        pose = best_pose(walls, bent)
        offsets = moved(pose.inverse(), self.places[self._owners == index]) - rest
        steepest = np.abs(np.diff(offsets[ends], axis=0) / np.diff(rest[ends], axis=0)).max()
        bend = np.sqrt(np.mean(np.abs(bent - moved(pose, walls)) ** 2))
        return Warp(pose, grid, offsets / max(1, steepest / _STEEPEST, bend / MOST_BEND))

    def _springs(self) -> Array:
        return np.asarray(self.places[self._ends[1]] - self.places[self._ends[0]])

    def _rows(self, points: Array, slopes: Array) -> sparse.csr_matrix:
        """A row for each column of these arrays, over the x and y of all control points."""
        terms, rows = points.shape
        columns = (2 * points.T[:, :, None] + [0, 1]).ravel()
        values = np.ascontiguousarray(slopes.T).view(float).ravel()
        starts = 2 * terms * np.arange(rows + 1)
        return sparse.csr_matrix((values, columns, starts), (rows, 2 * self.places.size))

    def _solve(self, normal: sparse.spmatrix, force: Array) -> Array:
        """Each sheet by itself is a band matrix, which is quick to factor. If sheets pull on each
        other, that is the preconditioner, so that the cost grows no faster than their number."""
        entries = normal.tocoo()
        own = self._owners[entries.row // 2] == self._owners[entries.col // 2]
        rows, cols, values = (
            each[own & (entries.row >= entries.col)]
            for each in (entries.row, entries.col, entries.data)
        )
        band = np.zeros(((rows - cols).max() + 1, force.size), order="F")
        band[rows - cols, cols] = values
        band[0] += self._damping
        factor = linalg.cholesky_banded(band, lower=True, overwrite_ab=True), True

        def alone(force: Array) -> Array:
            return np.asarray(linalg.cho_solve_banded(factor, force, check_finite=False))

        if own.all():
            return alone(force)
        whole, guess = normal + sparse.diags(self._damping), LinearOperator(normal.shape, alone)
        enough = _RESIDUAL * float(np.linalg.norm(force))
        return np.asarray(cg(whole, force, maxiter=_ROUNDS, M=guess, atol=enough)[0])

"""Rough poses at which one map's walls lie on another's, by correlation at each likely heading."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import moved
from .walls import Walls

# How far a given start pose may be off, at the middle of the lesser map.
START_METRES, START_TURN = 3.0, math.radians(12)

# With these, the true pose was a candidate for every pair of logs with 20 m of wall in common.
_CELL = 0.3  # metres, unless the maps are too wide for `_SIDE`
_SIDE = 768  # cells across both maps together, which bounds the cost
_HEADINGS = 24
_PEAKS = 16  # kept at each heading
_BINS = 720  # of a histogram of normals
_PENALTY = 0.4  # for a metre of wall in clear space, where a metre that matches gains 1


class Near(NamedTuple):
    """The poses that put a point of the moving map within some metres of a place in the fixed one,
    at any heading or at about this one."""

    point: complex
    place: complex
    metres: float
    yaw: float | None = None

    @classmethod
    def to(cls, start: Pose, point: complex) -> "Near":
        return cls(point, complex(moved(start, np.array(point))), START_METRES, start.yaw)

    def inverse(self) -> "Near":
        return Near(self.place, self.point, self.metres, self.yaw and -self.yaw)


TOGETHER = Near(0j, 0j, 5.5)  # robots that wake within 5 m of each other


def cell_for(fixed: Walls, moving: Walls) -> float:
    """The side of the cells on which two maps are correlated, and so a rough pose's error."""
    return max(_CELL, 2 * (fixed.radius + moving.radius) / _SIDE)


def rough_poses(fixed: Walls, moving: Walls, near: Near | None = None) -> list[Pose]:
    """Poses of `moving` in the frame of `fixed`, the best first: anywhere, or only `near`."""
    if moving.radius > fixed.radius:  # an error of heading moves the smaller map less
        return [pose.inverse() for pose in rough_poses(moving, fixed, near and near.inverse())]
    cell = cell_for(fixed, moving)
    # With its main walls along the axes, a map's faces fall cleanly into the four layers.
    square = Pose(yaw=-float(np.angle((fixed.normals**4 * fixed.lengths).sum())) / 4)
    still, corner = _layers(fixed, square.yaw, cell)
    faces = np.minimum(ndimage.gaussian_filter(still[:4], (0, 0.7, 0.7)) * (2 / cell), 1)
    penalty = min(_PENALTY * (cell / _CELL) ** 2, 1)  # coarse cells show less of what is wrong
    gains = [*(faces - penalty * still[4]), -penalty * cell / 2 * faces.sum(axis=0)]
    yaws = [yaw + square.yaw for yaw in _headings(fixed, moving, cell, near and near.yaw)]
    turned = (moved(Pose(yaw=yaw), moving.points) for yaw in yaws)
    largest = np.max([_frame(points, cell)[1] for points in turned], axis=0)
    height, width = (fft.next_fast_len(int(n), real=True) for n in largest + still.shape[1:])
    spectra = fft.rfft2(np.array(gains, np.float32), (height, width))

    found = []
    for yaw in yaws:
        layers, low = _layers(moving, yaw, cell)
        flipped = fft.fft(fft.rfft(layers[:, ::-1, ::-1], width), height, axis=1)
        scores = fft.irfft2((spectra * flipped).sum(axis=0), (height, width))
        first = corner - low + cell * complex(1 - layers.shape[2], 1 - layers.shape[1])
        if near is not None:
            shift = near.place * np.exp(1j * square.yaw) - near.point * np.exp(1j * yaw)
            scores[np.abs(first + cell * _lattice(height, width) - shift) > near.metres] = -np.inf
        for _ in range(_PEAKS):
            row, col = divmod(int(scores.argmax()), width)
            if scores[row, col] > -np.inf:
                pose = Pose(first.real + cell * col, first.imag + cell * row, yaw)
                found.append((float(scores[row, col]), square.inverse().compose(pose)))
            scores[max(0, row - 3) : row + 4, max(0, col - 3) : col + 4] = -np.inf
    return [pose for _, pose in sorted(found, reverse=True)]


def _headings(fixed: Walls, moving: Walls, cell: float, near: float | None) -> list[float]:
    """The turns that best bring the directions of one map's walls onto the other's."""
    spectra = []
    for walls in (fixed, moving):
        bins = np.rint(np.angle(walls.normals) / math.tau * _BINS).astype(np.intp) % _BINS
        counts = ndimage.gaussian_filter1d(np.bincount(bins, walls.lengths, _BINS), 3, mode="wrap")
        spectra.append(fft.rfft(np.sqrt(counts)))  # the root gives a lesser wing its say
    scores = fft.irfft(spectra[0] * spectra[1].conj())
    scores -= ndimage.gaussian_filter1d(scores, 30, mode="wrap")
    yaws = np.arange(_BINS) * math.tau / _BINS
    if near is not None:
        scores[np.cos(yaws - near) < math.cos(START_TURN)] = -np.inf
    gap = round(np.clip(1.5 * cell / max(moving.radius, cell) / yaws[1], 3, 12))
    chosen: list[float] = []
    while len(chosen) < (_HEADINGS if near is None else 5) and scores.max() > -np.inf:
        best = int(scores.argmax())
        chosen.append(float(yaws[best]))
        scores[np.arange(best - gap, best + gap + 1) % _BINS] = -np.inf
    return chosen


def _layers(walls: Walls, yaw: float, cell: float) -> tuple[Array, complex]:
    """A turned map as five images, and their corner: wall that faces four ways, and clear space."""
    turn = Pose(yaw=yaw)
    points, normals = moved(turn, walls.points), moved(turn, walls.normals)
    corner, (height, width) = _frame(points, cell)
    points = (points - corner) / cell
    rows, cols = points.imag.astype(np.intp), points.real.astype(np.intp)
    layers = np.empty((5, height, width), np.float32)
    for layer, part in enumerate((normals.real, normals.imag, -normals.real, -normals.imag)):
        metres = walls.lengths * np.maximum(part, 0) ** 2
        layers[layer] = np.bincount(rows * width + cols, metres, height * width).reshape(-1, width)
    centres = moved(turn.inverse(), corner + cell * (_lattice(height, width) + 0.5 + 0.5j))
    layers[4] = walls.is_clear(centres) & ~ndimage.maximum_filter(layers[:4].any(axis=0), 3)
    return layers, corner


def _frame(points: Array, cell: float) -> tuple[complex, tuple[int, int]]:
    """The corner and the shape of an image that holds these points, with a border."""
    corner = complex(points.real.min() - 2 * cell, points.imag.min() - 2 * cell)
    far = (points - corner) / cell
    return corner, (int(far.imag.max()) + 3, int(far.real.max()) + 3)


def _lattice(height: int, width: int) -> Array:
    return np.asarray(np.arange(width) + 1j * np.arange(height)[:, None])

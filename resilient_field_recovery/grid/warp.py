"""A pose that also bends: offsets at the points of a control grid, bilinear between them.

Points are x + iy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .cells import Array
from .pose import Pose

_UNDO_STEPS, _EXACT = 30, 1e-3  # each step leaves a third of the error if a part turns 20 degrees
_SPACING, _SQUARES = 2.0, 40  # of a control grid that `Warp.over` lays out: metres; most each way
_RIGID = 0.005  # metres of offset that are no bend


def moved(pose: Pose, points: Array) -> Array:
    """Take points from a pose's own frame to the outer one."""
    return np.asarray(points * np.exp(1j * pose.yaw) + complex(pose.x, pose.y))


def best_pose(points: Array, places: Array) -> Pose:
    """The pose that takes points closest to their places, by least squares."""
    turn = np.exp(1j * np.angle(np.vdot(points - points.mean(), places - places.mean())))
    shift = complex(places.mean() - turn * points.mean())
    return Pose(shift.real, shift.imag, float(np.angle(turn)))


class ControlGrid(NamedTuple):
    """Control points in rows, `spacing` metres apart; at least two each way."""

    origin: Pose
    spacing: float
    height: int
    width: int

    def points(self) -> Array:
        steps = np.arange(self.width) + 1j * np.arange(self.height)[:, None]
        return moved(self.origin, self.spacing * steps.ravel())

    def around(self, points: Array) -> tuple[Array, Array]:
        """The four control points round each point, or nearest to it, and the share of each."""
        steps = moved(self.origin.inverse(), points) / self.spacing
        x, y = steps.real.clip(0, self.width - 1.000001), steps.imag.clip(0, self.height - 1.000001)
        col, row = x.astype(np.intp), y.astype(np.intp)
        x, y, first = x - col, y - row, row * self.width + col
        corners = np.add.outer([0, 1, self.width, self.width + 1], first)
        return corners, np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])

    def tally(self, points: Array, amounts: Array) -> Array:
        """Share out an amount at each point among the control points."""
        corners, shares = self.around(points)
        return np.bincount(corners.ravel(), (shares * amounts).ravel(), self.height * self.width)


@dataclass(frozen=True, eq=False)
class Warp:
    """From a map's frame to an outer one: first the offsets, if there are any, then the pose."""

    pose: Pose
    grid: ControlGrid | None = None
    offsets: Array | None = None

    @classmethod
    def over(cls, points: Array, carry: Callable[[Array], Array]) -> "Warp":
        """The warp that does what `carry` does round these points, such as two warps in turn."""
        low = complex(points.real.min(), points.imag.min())
        sides = float(np.ptp(points.imag)), float(np.ptp(points.real))
        spacing = max(_SPACING, max(sides) / _SQUARES + _EXACT)
        height, width = (max(2, math.ceil(side / spacing) + 1) for side in sides)
        grid = ControlGrid(Pose(low.real, low.imag), spacing, height, width)
        rest = grid.points()
        pose = best_pose(rest, places := carry(rest))
        offsets = moved(pose.inverse(), places) - rest
        return cls(pose, grid, offsets) if np.abs(offsets).max() > _RIGID else cls(pose)

    def apply(self, points: Array) -> Array:
        return moved(self.pose, points + self._between(self.offsets, points))

    def undo(self, places: Array) -> Array:
        """The points that `apply` takes to these places."""
        points = unbent = moved(self.pose.inverse(), places)
        for _ in range(_UNDO_STEPS if self.grid else 0):
            last, points = points, unbent - self._between(self.offsets, points)
            if np.abs(points - last).max(initial=0) < _EXACT:
                break
        return points

    def carry(self, pose: Pose) -> Pose:
        """Take a pose in the map's frame to the outer one."""
        point = np.array([complex(pose.x, pose.y)])
        place, yaw = self.apply(point).item(), pose.yaw + np.angle(self.turn(point)).item()
        return Pose(place.real, place.imag, yaw).wrapped()

    def near(self, place: complex) -> Pose:
        """The pose that does what the warp does at this place in the outer frame."""
        point = self.undo(np.array([place])).item()
        return self.carry(Pose(point.real, point.imag)).compose(Pose(-point.real, -point.imag))

    def inverse(self) -> "Warp":
        """The warp back, exact at the control points."""
        if not self.grid:
            return Warp(self.pose.inverse())
        grid = self.grid._replace(origin=self.pose.compose(self.grid.origin))
        places = grid.points()
        return Warp(self.pose.inverse(), grid, moved(self.pose, self.undo(places)) - places)

    def about(self, points: Array) -> "Warp":
        """The same warp, with the pose that does best by itself at these points."""
        if not self.grid:
            return self
        pose, rest = best_pose(points, self.apply(points)), self.grid.points()
        return Warp(pose, self.grid, moved(pose.inverse(), self.apply(rest)) - rest)

    def cropped(self, points: Array) -> "Warp":
        """The same at these points and between them, with only the control points that takes."""
        if self.grid is None or self.offsets is None:
            return self
        rows, cols = np.divmod(self.grid.around(points)[0], self.grid.width)
        offsets = self.offsets.reshape(self.grid[2:])
        kept = offsets[rows.min() : rows.max() + 1, cols.min() : cols.max() + 1]
        origin, spacing, *_ = self.grid
        first = origin.compose(Pose(spacing * int(cols.min()), spacing * int(rows.min())))
        return Warp(self.pose, ControlGrid(first, spacing, *kept.shape), kept.ravel())

    def seen_from(self, frame: Pose) -> "Warp":
        """The same warp into another frame, which lies at this pose in the outer one."""
        return Warp(frame.inverse().compose(self.pose), self.grid, self.offsets)

    def turn(self, points: Array) -> Array:
        """How it turns a direction at each point, as a factor of length 1."""
        twist = self._between(self._twists, points).real
        return np.asarray(np.exp(1j * (self.pose.yaw + twist)))

    @cached_property
    def _twists(self) -> Array | None:
        if self.grid is None or self.offsets is None:
            return None
        origin, spacing, *shape = self.grid
        up, along = np.gradient(self.offsets.reshape(shape) * np.exp(-1j * origin.yaw), spacing)
        return np.asarray(np.angle(2 + along - 1j * up).ravel())

    def _between(self, values: Array | None, points: Array) -> Array:
        if self.grid is None or values is None:
            return np.zeros(())
        corners, shares = self.grid.around(points)
        return np.asarray((values[corners] * shares).sum(axis=0))

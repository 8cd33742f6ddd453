"""Poses in the plane, and the lattice cell that a point falls in."""

import math
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError

# A point on a cell's edge belongs to the upper cell, even after a trip through float32.
EDGE = 0.01
_FARTHEST = 1e6  # metres


class Pose(NamedTuple):
    """A position in metres and a yaw in radians; also the transform to the frame it is given in."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def apply(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Take points, single or arrays, from this pose's own frame to the outer one."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.x + cos * x - sin * y, self.y + sin * x + cos * y

    def compose(self, inner: "Pose") -> "Pose":
        """Take a pose from this pose's own frame to the outer one."""
        return Pose(*self.apply(inner.x, inner.y), self.yaw + inner.yaw)

    def toward(self, other: "Pose", share: float) -> "Pose":
        """The pose that share of the way to another, turning the shorter way round."""
        step = other.x - self.x, other.y - self.y, math.remainder(other.yaw - self.yaw, math.tau)
        return Pose(*(mine + share * more for mine, more in zip(self, step, strict=True)))

    def wrapped(self) -> "Pose":
        """The same pose with a yaw from -pi to pi."""
        return self._replace(yaw=math.remainder(self.yaw, math.tau))

    def is_near(self, other: "Pose", metres: float, radians: float) -> bool:
        x, y, yaw = self.inverse().compose(other).wrapped()
        return math.hypot(x, y) < metres and abs(yaw) < radians

    def inverse(self) -> "Pose":
        """The transform back."""
        return Pose(*Pose(0.0, 0.0, -self.yaw).apply(-self.x, -self.y), -self.yaw)


def exact_resolution(resolution: float) -> float:
    """Undo float32 rounding: 0.05 arrives as 0.0500000007, which would drift over a large map."""
    return float(f"{resolution:.6g}")


def require_nearby(pose: Pose) -> Pose:
    """A robot's pose with a yaw from -pi to pi, if float32 can hold it to a decimetre."""
    if not (math.hypot(pose.x, pose.y) < _FARTHEST and math.isfinite(pose.yaw)):
        raise InputError("the position is not finite, or too far from the frame's origin")
    return pose.wrapped()


def cell_at(x: float, y: float, resolution: float) -> tuple[int, int]:
    """The (row, col) of the cell that holds a point."""
    row, col = y / resolution + EDGE, x / resolution + EDGE
    reach = limits.CELL_INDEX // 2
    if not (abs(row) < reach and abs(col) < reach):
        raise InputError(f"the position ({x:g}, {y:g}) is too far from the frame's origin")
    return math.floor(row), math.floor(col)

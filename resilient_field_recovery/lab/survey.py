"""A stand-in for a robot's SLAM: scans at true poses, mapped in a frame of the robot's own."""

import math
from collections.abc import Sequence

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.scans.mapper import Scan
from .lidar import cast
from .reference import counting_map
from .ways import Ways

_REACH, _NOISE = 8.0, 0.01  # metres

Scans = Sequence[tuple[Pose, Scan]]


def slam_map(scans: Scans, frame: Pose, resolution: float) -> Raster:
    """The map of a robot whose frame lies at `frame`.

    As with slam_toolbox, it is drawn afresh from the corner of all that has been seen, so its
    origin moves by parts of a cell as it grows.
    """
    back = frame.inverse()
    own = [(back.compose(pose), scan) for pose, scan in scans]
    ends = np.concatenate([_ends(pose, scan) for pose, scan in own])
    corner = Pose(float(ends.real.min()), float(ends.imag.min()))
    box, levels = counting_map([(corner.inverse().compose(p), s) for p, s in own], resolution)
    origin = corner.compose(Pose(box.col * resolution, box.row * resolution))
    return Raster(levels, resolution, origin)


def _ends(pose: Pose, scan: Scan) -> Array:
    ranges = np.where(np.isfinite(scan.ranges), scan.ranges, 0)
    return np.asarray(complex(pose.x, pose.y) + ranges * np.exp(1j * (scan.angles + pose.yaw)))


def with_false_walls(raster: Raster, spacing: float = 1.5) -> Raster:
    """Stripes of wall across all free space, fixed in the robot's frame."""
    xs = raster.origin.x + np.arange(raster.levels.shape[1]) * raster.resolution
    stripes = (xs % spacing < 0.1) & (raster.levels == 0)
    return Raster(np.where(stripes, np.int8(100), raster.levels), raster.resolution, raster.origin)


def random_frame(rng: np.random.Generator) -> Pose:
    return Pose(rng.uniform(-10, 10), rng.uniform(-10, 10), rng.uniform(-math.pi, math.pi))


def tour(
    plan: Array, resolution: float, goals: Sequence[tuple[float, float]], step: float
) -> list[Pose]:
    """Poses `step` metres apart on the shortest clear way past each goal, or close to it."""
    ways = Ways(plan, resolution)
    points, path = ways.points, [ways.nearest(*goals[0])]
    for goal in goals[1:]:
        toward = ways.to(ways.nearest(*goal))[1]
        while toward[path[-1]] >= 0:
            path.append(int(toward[path[-1]]))
    along = np.append(0, np.hypot(*np.diff(points[path], axis=0).T).cumsum())
    xs, ys = (np.interp(np.arange(0, along[-1], step), along, axis) for axis in points[path].T)
    return [
        Pose(*pose)
        for pose in zip(xs, ys, np.arctan2(np.gradient(ys), np.gradient(xs)), strict=True)
    ]


def scans_along(
    plan: Array,
    resolution: float,
    poses: Sequence[Pose],
    rng: np.random.Generator,
    reach: float = _REACH,
) -> Scans:
    """From a cheap lidar."""
    exact = [cast(plan, resolution, pose, reach) for pose in poses]
    return [
        (pose, scan._replace(ranges=scan.ranges + rng.normal(0, _NOISE, scan.ranges.size)))
        for pose, scan in zip(poses, exact, strict=True)
    ]

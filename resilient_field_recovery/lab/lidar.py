"""A ray-cast lidar."""

import numpy as np

from ..grid.cells import UNKNOWN, WALL, Array
from ..grid.pose import Pose
from ..grid.scans.mapper import Scan

_STEP = 0.25  # cells between the points tried along a beam


def cast(levels: Array, resolution: float, pose: Pose, reach: float, beams: int = 360) -> Scan:
    """A full circle of exact ranges. A beam that leaves the known map reads NaN."""
    angles = np.linspace(-np.pi, np.pi, beams, endpoint=False)
    steps = np.arange(_STEP, reach / resolution, _STEP, dtype=np.float32)
    if not steps.size:
        return Scan(angles, np.full(beams, np.inf), reach)
    heading = (angles + pose.yaw).astype(np.float32)[:, None]
    rows = np.floor(np.sin(heading) * steps + pose.y / resolution).astype(np.intp)
    cols = np.floor(np.cos(heading) * steps + pose.x / resolution).astype(np.intp)
    height, width = levels.shape
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    met = np.where(inside, levels.take(rows * width + cols, mode="clip"), np.int8(UNKNOWN))
    first = ((met >= WALL) | (met < 0)).argmax(axis=1)
    level = met[np.arange(beams), first]
    face = (steps[first] - _STEP / 2) * resolution
    return Scan(angles, np.select([level >= WALL, level < 0], [face, np.nan], np.inf), reach)

"""The map that slam_toolbox has before its robot moves, which is of one scan."""

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.lidar import cast

CELL, SIDE = 0.05, 340


def first_map(plan, resolution, pose, min_pass_through):
    """A cell is known if more beams than `min_pass_through` cross it, where a beam that ends in it
    counts twice. It is a wall if over a tenth of that count are ends."""
    scan = cast(plan, resolution, pose, 8.0)
    passes, hits = np.zeros((2, SIDE, SIDE), int)
    returns = np.isfinite(scan.ranges)
    for end in scan.ranges[returns] * np.exp(1j * scan.angles[returns]) / CELL:
        line = np.linspace(0, end, round(max(abs(end.real), abs(end.imag))) + 1)
        rows, cols = (np.rint(one).astype(int) + SIDE // 2 for one in (line.imag, line.real))
        passes[rows, cols] += 1
        passes[rows[-1], cols[-1]] += 1
        hits[rows[-1], cols[-1]] += 1
    levels = np.where(passes > min_pass_through, 100 * (10 * hits > passes), -1).astype(np.int8)
    corner = -(SIDE + 1) * CELL / 2
    return Raster(levels, CELL, Pose(corner, corner))

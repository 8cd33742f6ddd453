"""A plain counting mapper. It shares no code with the mapper or the vote, and so can score them."""

from collections.abc import Sequence

import numpy as np

from ..grid.cells import UNKNOWN, Array, Box, Grid
from ..grid.pose import Pose
from ..grid.scans.mapper import Scan

_OCCUPIED = 0.25  # of the beams that reach a cell end in it; gmapping's threshold


def counting_map(scans: Sequence[tuple[Pose, Scan]], resolution: float, beams: int = 1) -> Grid:
    """The levels -1, 0 and 100 from scans at their poses. A beam with no return is left out.

    A cell is known once so many `beams` have reached it.
    """
    fans = []
    for pose, scan in scans:
        seen = np.isfinite(scan.ranges) & (scan.ranges > 0)
        heading = np.exp(1j * (scan.angles[seen] + pose.yaw))
        fans.append((complex(pose.x, pose.y) / resolution, heading, scan.ranges[seen] / resolution))
    ends = np.concatenate([np.append(at + heading * far, at) for at, heading, far in fans])
    row, col = int(np.floor(ends.imag.min())), int(np.floor(ends.real.min()))
    box = Box(row, col, int(ends.imag.max() - row) + 1, int(ends.real.max() - col) + 1).dilated(1)

    def cells(points: Array) -> Array:
        rows, cols = (
            (points.imag - box.row).astype(np.intp),
            (points.real - box.col).astype(np.intp),
        )
        return np.asarray(rows * box.width + cols)

    hits, passes = np.zeros((2, box.size), np.int32)
    for first in range(0, len(fans), 32):
        ended, crossed = [], []
        for at, heading, far in fans[first : first + 32]:
            steps = np.arange(far.max(initial=0))
            ended.append(cells(at + heading * far))
            along = cells(at + heading[:, None] * steps)
            crossed.append(along[(steps < far[:, None]) & (along != ended[-1][:, None])])
        hits += np.bincount(np.concatenate(ended), minlength=box.size)
        passes += np.bincount(np.concatenate(crossed), minlength=box.size)
    levels = np.where(hits + passes >= beams, 100 * (hits > _OCCUPIED * (hits + passes)), UNKNOWN)
    return Grid(box, levels.astype(np.int8).reshape(box.shape))

"""Driving about without hitting anything, for simulated robots and for those in Gazebo."""

import numpy as np

from ..grid.scans.mapper import Scan

RADIUS = 0.3  # metres kept clear either side of the robot's path
SPEED, TURN = 0.5, 1.2  # at most, in metres and radians a second
_STOP, _FAR = 0.25, 3.0  # metres of clear path
_HEADINGS = np.radians(np.arange(-75, 76, 15))


def steer(scan: Scan) -> tuple[float, float]:
    """Speed and turn rate: toward the longest clear path ahead, or on the spot if blocked."""
    seen = ~np.isnan(scan.ranges)
    if not seen.any():
        return 0.0, 0.0
    ranges = scan.ranges[seen].clip(0, 2 * _FAR)
    bearings = scan.angles[seen] - _HEADINGS[:, None]
    ahead, aside = ranges * np.cos(bearings), ranges * np.sin(bearings)
    in_path = (np.cos(bearings) > 0.2) & (np.abs(aside) < RADIUS)
    clear = np.where(in_path, ahead - RADIUS, _FAR).min(axis=1).clip(0, _FAR)
    straight = clear[len(_HEADINGS) // 2]
    if straight < _STOP:  # always the same way, or it would dither in a corner
        return 0.0, TURN
    heading = _HEADINGS[np.argmax(clear * np.cos(_HEADINGS / 2))]
    return SPEED * min(1.0, float(straight)), float(np.clip(1.5 * heading, -TURN, TURN))

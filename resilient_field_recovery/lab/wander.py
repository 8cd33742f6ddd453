"""Driving about without hitting anything, for simulated robots and for those in Gazebo."""

import numpy as np

from ..grid.cells import Array
from ..grid.scans.mapper import Scan

RADIUS = 0.3  # metres kept clear either side of the robot's path
SPEED, TURN = 0.5, 1.2  # at most, in metres and radians a second
_STOP, _FAR = 0.25, 3.0  # metres of clear path
_HEADINGS = np.radians(np.arange(-75, 76, 15))
_ALL_ROUND = np.radians(np.arange(-180, 180, 10))
_KEEP_ON = np.cos(_ALL_ROUND / 4)


def steer(scan: Scan) -> tuple[float, float]:
    """Speed and turn rate: toward the longest clear path ahead, or on the spot if blocked."""
    if np.isnan(scan.ranges).all():
        return 0.0, 0.0
    clear = _clear_paths(scan, _HEADINGS)
    straight = clear[len(_HEADINGS) // 2]
    if straight < _STOP:  # always the same way, or it would dither in a corner
        return 0.0, TURN
    heading = _HEADINGS[np.argmax(clear * np.cos(_HEADINGS / 2))]
    return SPEED * min(1.0, float(straight)), _turn(heading)


def steer_toward(scan: Scan, bearing: float) -> tuple[float, float]:
    """The same, along the clear path that is nearest to a bearing."""
    if np.isnan(scan.ranges).all():
        return 0.0, 0.0
    clear = _clear_paths(scan, _ALL_ROUND).clip(0, 1)
    # The last factor holds it to the side of an obstacle that it has begun to turn to.
    heading = _ALL_ROUND[np.argmax(clear * (1.1 + np.cos(_ALL_ROUND - bearing)) * _KEEP_ON)]
    straight = float(clear[len(_ALL_ROUND) // 2])
    speed = SPEED * straight * max(0.0, float(np.cos(heading))) ** 2
    return speed * (straight >= _STOP), _turn(heading)


def _turn(heading: float) -> float:
    return float(np.clip(1.5 * heading, -TURN, TURN))


def _clear_paths(scan: Scan, headings: Array) -> Array:
    """The metres that it can drive along each heading."""
    seen = ~np.isnan(scan.ranges)
    ranges = scan.ranges[seen].clip(0, 2 * _FAR)
    bearings = scan.angles[seen] - headings[:, None]
    ahead, aside = ranges * np.cos(bearings), ranges * np.sin(bearings)
    in_path = (np.cos(bearings) > 0.2) & (np.abs(aside) < RADIUS)
    return np.asarray(np.where(in_path, ahead - RADIUS, _FAR).min(axis=1).clip(0, _FAR))

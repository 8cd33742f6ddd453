"""From a LaserScan to a scan."""

import math
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...grid.pose import Pose
from ...grid.scans.mapper import Scan
from ..common.messages import seconds

_LONGEST_SWEEP = 1.0  # seconds; a time_increment that says more is in the wrong unit
_POSES = 5  # a sweep; at 7 Hz and 3 rad/s2, a beam between two of them is off by under 0.03 degrees


def scan_of(message: Any) -> Scan:
    """A LaserScan by REP 117: +inf and readings at or past range_max are misses."""
    limits.require(len(message.ranges), limits.BEAMS, "beams")
    if not (math.isfinite(message.angle_min) and math.isfinite(message.angle_increment)):
        raise InputError("its angles are not finite")
    if not message.range_max > message.range_min:
        raise InputError("its range_max is not above its range_min")
    ranges = np.frombuffer(message.ranges, np.float32).astype(float)
    step = message.angle_increment
    if len(ranges) > 1 and step == 0:
        raise InputError("its angle_increment is 0")
    if (
        step > 0
        and message.angle_max < message.angle_min
        and (
            math.isclose(
                message.angle_min - message.angle_max, step * len(ranges), abs_tol=2 * step
            )
        )
    ):
        step = -step  # some drivers reverse the limits but not the increment
    ranges[ranges < message.range_min] = np.nan
    ranges[ranges >= message.range_max] = np.inf
    reach = message.range_max if math.isfinite(message.range_max) else 0.0
    return Scan(message.angle_min + step * np.arange(len(ranges)), ranges, reach)


def sweep_of(message: Any) -> list[float]:
    """Times at even steps from the first beam to the last; one, if the driver gives no step."""
    start, sweep = seconds(message.header.stamp), message.time_increment * (len(message.ranges) - 1)
    if not (start and 0 < abs(sweep) <= _LONGEST_SWEEP):
        return [start]
    return [start + sweep * step / (_POSES - 1) for step in range(_POSES)]


def without_body(scan: Scan, mount: Pose, radius: float) -> Scan:
    """The scan of a lidar at `mount`, less the returns from within `radius` of the robot's base."""
    ranges = np.where(np.isfinite(scan.ranges), scan.ranges, np.nan)
    x, y = mount.apply(ranges * np.cos(scan.angles), ranges * np.sin(scan.angles))
    return scan._replace(ranges=np.where(np.hypot(x, y) < radius, np.nan, scan.ranges))

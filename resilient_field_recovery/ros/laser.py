"""From a LaserScan to a scan."""

import math
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..grid.scans import Scan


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

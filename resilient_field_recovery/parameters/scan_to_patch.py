"""The parameters of scan_to_patch."""

import math
from dataclasses import dataclass

from ..errors import InputError
from ..settings import setting
from .robot import Body, Lattice

_TILT = 0.2  # radians by which a roll may differ from level, either way up


@dataclass(frozen=True, kw_only=True)
class ScanSettings(Body, Lattice):
    """The scan_to_patch node."""

    rate: float = setting(5.0, "patches a second", 0.01, 1000)
    memory: float = setting(30.0, "seconds for which a cell that is out of sight is kept", 1, 1e9)
    sensor_pose: tuple[float, ...] = setting(
        (),
        "[x, y, yaw] of the lidar on the robot, where tf2 has none; [x, y, yaw, 3.14] if it is "
        "upside down",
        -1000,
        1000,
    )
    clear_on_miss: bool = setting(False, "whether a beam with no return shows free space")

    def __post_init__(self) -> None:
        count = len(self.sensor_pose)
        if count not in (0, 3, 4):
            raise InputError(
                f"sensor_pose takes 3 values, [x, y, yaw], or 4, [x, y, yaw, roll], not {count}"
            )
        if count == 4 and abs(math.remainder(self.sensor_pose[3], math.pi)) > _TILT:
            raise InputError(
                "sensor_pose: the roll must be 0, or 3.14 for a lidar that is upside down, "
                f"not {self.sensor_pose[3]:g}"
            )

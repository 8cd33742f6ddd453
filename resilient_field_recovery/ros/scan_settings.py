"""The parameters of scan_to_patch."""

from dataclasses import dataclass

from ..settings import setting
from .parameters import Body, Lattice


@dataclass(frozen=True, kw_only=True)
class ScanSettings(Body, Lattice):
    """The scan_to_patch node."""

    rate: float = setting(5.0, "patches a second", 0.01, 1000)
    memory: float = setting(30.0, "seconds for which a cell that is out of sight is kept", 1, 1e9)
    sensor_pose: tuple[float, ...] = setting(
        (), "[x, y, yaw] of the lidar on the robot, where tf2 has none", length=3
    )
    clear_on_miss: bool = setting(True, "whether a beam with no return shows free space")

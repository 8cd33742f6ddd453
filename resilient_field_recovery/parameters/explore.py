"""The parameters of the explore node."""

from dataclasses import dataclass

from ..exploring.explorer import PATIENCE, READ_RANGE
from ..settings import setting
from .robot import Body, links_of


@dataclass(frozen=True, kw_only=True)
class ExploreSettings(Body):
    """The explore node."""

    neighbours: tuple[str, ...] = setting((), "namespaces of the robots to listen to")
    witnesses: int = setting(
        1, "how many robots must have read each place; 3 outvotes one liar everywhere", 1, 256
    )
    return_home: bool = setting(False, "drive back to the start when done")
    read_range: float = setting(
        READ_RANGE, "metres within which every robot's lidar reads a place, for witnesses", 0.5, 20
    )
    progress_timeout: float = setting(
        PATIENCE, "seconds without progress after which a goal has failed", 0.1, 3600
    )
    keepout_topic: str = setting("keepout_filter_mask", "Nav2's keep-out mask, if there is one")

    def __post_init__(self) -> None:
        links_of(self.neighbours)

"""The parameters that both nodes which merge maps have."""

from dataclasses import dataclass

from ..merging.merger import DOORS
from ..settings import setting
from .robot import Body


@dataclass(frozen=True, kw_only=True)
class MergingSettings(Body):
    start_together: bool = setting(False, "the robots wake within 5 m of each other")
    rigid: bool = setting(False, "move each map whole, and bend none")
    doors: str = setting(
        "open",
        "open keeps a door open that some maps have shut, if it is the only way into a mapped room",
        choices=DOORS,
    )

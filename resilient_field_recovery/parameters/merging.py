"""The parameters that both nodes which merge maps have."""

from dataclasses import dataclass

from ..merging.merger import DOORS
from ..settings import setting
from .robot import Body


@dataclass(frozen=True, kw_only=True)
class MergingSettings(Body):
    rigid: bool = setting(False, "move each map whole, and bend none")
    doors: str = setting(
        "open",
        "open keeps a door open that some maps have shut, if it is the only way into a mapped room",
        choices=DOORS,
    )

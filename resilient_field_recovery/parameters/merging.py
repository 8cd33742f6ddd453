"""The parameters that both nodes which merge maps have."""

from dataclasses import dataclass

from ..settings import setting


@dataclass(frozen=True, kw_only=True)
class MergingSettings:
    rigid: bool = setting(False, "move each map whole, and bend none")
    doors: str = setting(
        "open",
        "open keeps a door open that some maps have shut, if it is the only way into a mapped room",
        choices=("open", "shut"),
    )

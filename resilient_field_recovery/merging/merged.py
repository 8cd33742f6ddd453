"""What the merger makes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..registration.fit import Fit
from ..registration.pose_graph import Pair
from .versions import Version


class Door(NamedTuple):
    """A door that is shut in some maps, and is the only way into a room that another has mapped."""

    x: float
    y: float
    width: float
    open_in: str
    shut_in: list[str]
    open: bool  # in the merged map


class Change(NamedTuple):
    """A wall that has come or gone by one map, where all that deny it are older."""

    x: float
    y: float
    metres: float
    built: bool
    seen_in: str


class Merged(NamedTuple):
    """The merged map, and what became of each map. Its lists of faults name no prior."""

    raster: Raster  # -1, 0 and 100, never turned; the last one itself if it has not changed
    maps: Mapping[str, Version]  # that it was made of
    anchor: str
    poses: dict[str, Pose]  # of the frames of the maps that are placed, flagged or not
    priors: dict[str, Pose]
    warps: dict[str, Warp]  # of both; a bent map's pose is the best one where it meets the others
    links: dict[Pair, Fit]
    used: list[str]  # those that voted
    unplaced: dict[str, str]
    flagged: dict[str, str]  # contradicted by two others, and so without a vote
    misaligned: dict[str, str]  # its walls lie beside the others'
    disputed: dict[str, str]  # at odds with another on its cells or its place, with no majority
    unconfirmed: dict[str, str]  # the walls have not confirmed its start pose
    doors: list[Door]
    changes: Sequence[Change] = ()  # the longest first
    unplaced_priors: Mapping[str, str] = {}
    own_slip: str = ""  # why the own map seems to be broken

    @property
    def doubts(self) -> dict[str, str]:
        """The maps that are at odds with another, where nothing settles it."""
        return self.disputed | self.misaligned

    @property
    def well(self) -> bool:
        """Whether every map is used, and none is in doubt."""
        return not (self.unplaced or self.flagged or self.doubts or self.unconfirmed)

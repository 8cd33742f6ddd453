"""What the merger makes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..registration.fit import Fit
from .atlas import Run, RunKey
from .tentative import Tentative

FLOORS = "merge one floor at a time, and give robots on different floors the parameter `floor`"
DOUBTS = 50  # the most places to look at that are listed, or considered
_DOOR = 0.8  # metres; most shorter changes are where two maps are bent differently


class Door(NamedTuple):
    """A door that is shut in some maps, and is the only way into a room that another has mapped."""

    x: float
    y: float
    width: float
    open_in: str
    shut_in: list[str]
    open: bool  # in the merged map


class Change(NamedTuple):
    """A wall that only one map has, or that only one has seen go."""

    x: float
    y: float
    metres: float
    built: bool
    seen_in: str


class Merged(NamedTuple):
    """The merged map, and what became of each robot's current run. No fault names a prior."""

    raster: Raster  # -1, 0 and 100, never turned; the last one itself if it has not changed
    maps: Mapping[str, Run]  # that it was made of
    anchor: str
    poses: Mapping[str, Pose]  # of the frames of the maps that are placed, distrusted or not
    # Of those and the priors. A warp's pose is the best one where its map meets others.
    warps: Mapping[str, Warp]
    used: Sequence[str]  # those that voted
    unplaced: Mapping[str, str] = {}
    distrusted: Mapping[str, str] = {}  # contradicted by two others, and so without a vote
    disputed: Mapping[str, str] = {}  # at odds with another, with nothing to show which is right
    misaligned: Mapping[str, str] = {}  # the same, where one of them is out of place or has slipped
    unconfirmed: Mapping[str, str] = {}  # the walls have not confirmed its start pose
    own_slip: str = ""  # why the own map seems to be broken
    links: Mapping[tuple[str, str], Fit] = {}
    doors: Sequence[Door] = ()
    changes: Sequence[Change] = ()  # the longest first
    priors: Mapping[str, Pose] = {}
    unplaced_priors: Mapping[str, str] = {}
    runs: Mapping[RunKey, Warp] = {}  # of all that are placed and believed, finished ones too
    unplaced_runs: Mapping[RunKey, str] = {}  # of the finished ones
    guessed: bool = False  # whether the own map lies among the others by a guess alone
    # The runs that only seem to fit. Each is in use with a warning, or else among the unplaced.
    tentative: Mapping[RunKey, Tentative] = {}
    unlike: Sequence[str] = ()  # the maps in use that may be of another floor

    @property
    def doubts(self) -> dict[str, str]:
        """The maps that are at odds with another, where nothing settles it."""
        return {**self.disputed, **self.misaligned}

    @property
    def to_look_at(self) -> list[complex]:
        """Where the anchor's robot would settle a tentative placement, a dispute or a change. What
        only its own map says needs another robot."""
        goals = [one.goal for one in self.tentative.values() if one.goal is not None]
        changes = [c for c in self.changes if c.seen_in != self.anchor and c.metres >= _DOOR]
        return [*goals, *(complex(change.x, change.y) for change in changes)][:DOUBTS]

    @property
    def well(self) -> bool:
        """Whether every map is used, and none is in doubt."""
        faults = self.unplaced, self.distrusted, self.doubts, self.unconfirmed
        return not (any(faults) or any(key in self.runs for key in self.tentative))

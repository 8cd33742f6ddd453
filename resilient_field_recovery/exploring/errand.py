"""One goal, and whether the robot is getting there."""

from dataclasses import dataclass, field
from typing import Literal

from ..grid.pose import Pose
from .tracks import rounded

_ARRIVED = 0.35  # metres; Nav2 stops within 0.25 by default

Purpose = Literal["frontier", "witness", "doubt", "aside", "finish"]


@dataclass(eq=False)
class Errand:
    """Progress is reaching a spot that is new on this errand. So a long way round is progress, and
    going to and fro is not."""

    purpose: Purpose
    goal: Pose
    progressed: float  # when it last did
    firm: bool = False  # whether it goes on even if its reason has gone
    outcome: Literal["", "reached", "failed"] = ""  # as Nav2 has it
    map_on_arrival: object = None
    _spots: set[tuple[int, int]] = field(default_factory=set)

    @property
    def point(self) -> complex:
        return complex(self.goal.x, self.goal.y)

    def stalled_for(self, now: float, position: complex) -> float:
        if (spot := rounded(position)) not in self._spots:
            self._spots.add(spot)
            self.progressed = now
        return now - self.progressed

    def has_arrived(self, position: complex) -> bool:
        return self.outcome == "reached" or abs(position - self.point) < _ARRIVED

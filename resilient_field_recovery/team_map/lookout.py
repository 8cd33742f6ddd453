"""Where the robot has been in its own map, and when it looked at each part of it."""

import math

from ..grid.ages import Ages
from ..grid.pose import Pose
from ..merging.atlas import Run
from ..merging.bodies import Trail
from ..voting.dating import Views
from ..voting.tolerance import SAME_MOMENT

VIEW_RANGE = 2.0  # metres; from farther off, slam_toolbox is slow to draw a new thing
_TRAVEL = 0.45  # metres after which slam_toolbox takes its next scan
_LOOK = 3.0  # seconds for which a look lasts, so that a slow robot's looks join up


class Lookout:
    """Follows the robot through its map. `views` and `trail` are replaced whole.

    A look needs motion, or a change in the map. A parked robot's SLAM takes no scan and repeats its
    map, so that robot has not seen the place again.
    """

    def __init__(self, view_range: float) -> None:
        self._range, self._views, self.trail = view_range, Views(view_range), Trail()
        self._looked: tuple[Run | None, complex, float] = None, 0j, 0.0  # in, from, and when

    @property
    def views(self) -> Ages:
        return self._views.ages

    def step(self, own: Run, pose: Pose | None, now: float, measured: float) -> None:
        """What it sees counts from the next patch, which was last `measured` at this time. SLAM may
        send none while nothing changes, so it also counts once one is overdue."""
        last, origin, when = self._looked
        if last and last.key != own.key:
            self._views, self.trail = Views(self._range), Trail()
        # Its own position is no claim, so it may have stood at the first one for any time.
        earlier = 0.0 if self.trail.points.size else math.inf
        self.trail = self.trail.to(pose and complex(pose.x, pose.y), now, earlier)
        # The trail's last point, since that does not wander while the robot stands.
        point = complex(self.trail.points[-1]) if pose else None
        if point is not None and (own is not last or abs(point - origin) >= _TRAVEL):
            self._looked, when = (own, point, now), now
        point, changes = point if now - when < _LOOK else None, own.changes
        shown = max(measured, now - SAME_MOMENT)
        self._views.look(changes.patch, changes.resolution, point, now, shown)

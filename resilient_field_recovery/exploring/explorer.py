"""One robot's exploration, from its first goal to `done`. `Explorer._plan` is the algorithm."""

import cmath
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.resample import Raster
from .agenda import Agenda, Progress
from .aside import aside, parking
from .errand import Errand, Purpose
from .roadmap import Roadmap
from .sharing import Cost, shared_cost
from .targets import Quorum, viewpoints, witnessed
from .tracks import Tracks
from .tries import MOST, Tries, Try

# The defaults. The radius is a TurtleBot 4's: too small a one costs tries, too large a one rooms.
RADIUS, READ_RANGE, PATIENCE = 0.18, 3.0, 20.0  # metres, metres and seconds

_SLAM = 6.0  # seconds within which SLAM has drawn what its robot sees
_SETTLED = 10.0  # seconds with nothing to do, after which the work is done
_RETRY = 5.0, 15.0  # seconds until a place is tried again; drawn, so that two robots differ
_BESIDE = 1.5  # metres within which something is in the robot's way, or its goal's
_SCAN = 0.5  # metres that a robot drives before slam_toolbox takes another scan
_LEAP = 5.0  # metres; if the pose of a robot with no goal leaps so far, SLAM has begun again
# In metres of driving: what each failed try costs, what a goal costs that is too near or too tight
# for Nav2, and what settling a doubt is worth.
_TRIED, _AWKWARD, _DOUBT = 10.0, 2.0, 5.0
_ALLOWANCE, _EARNED = 30.0, 0.1  # metres for doubts at the start, and for each metre driven
_PLANS = 1.0, 10.0  # seconds between two plans, at least and at most
_CELLS, _NODES = 3e6, 30e3  # that may be planned on each second, which bounds the CPU


class Scene(NamedTuple):
    """All is in the map's frame, and points are x + iy. A new map is a new object."""

    raster: Raster
    pose: Pose
    mates: Mapping[str, complex] = {}
    doubts: Sequence[complex] = ()


class Explorer:
    """Call `step` a few times a second, and send the robot to `errand.goal`, or stop it if there
    is none. `cost` orders the places to go to."""

    def __init__(
        self,
        name: str,
        *,
        witnesses: int = 1,
        return_home: bool = False,
        radius: float = RADIUS,
        read_range: float = READ_RANGE,
        patience: float = PATIENCE,
        cost: Cost = shared_cost,
    ) -> None:
        self.name, self._return_home, self._cost = name, return_home, cost
        self._quorum = Quorum(witnesses, read_range)
        self._radius, self._patience = radius, patience
        self._rng = np.random.default_rng(zlib.crc32(name.encode()))
        self.status = "waiting"
        self.errand: Errand | None = None
        self.forget()

    def forget(self) -> None:
        """All that was known of places, since the map has another frame now."""
        self.home: Pose | None = None
        self._tracks, self._here = Tracks(), 0j
        self._begin()

    def _begin(self) -> None:
        self.progress, self.on_floor, self.short_of_home = Progress(), True, False
        self._tries, self._allowance, self._last_tries = Tries(), _ALLOWANCE, float(MOST)
        self._stuck_at = complex(math.inf)  # where the robot was when the last errand failed
        self._in_the_way: complex | None = None  # what to give way to
        self.wait()

    @property
    def stopped(self) -> bool:
        return self.status in ("paused", "done")

    def wait(self) -> None:
        """Drop the errand, through no fault of its place."""
        self.errand, self._due, self._settled = None, -math.inf, math.inf
        self.status = self.status if self.stopped else "waiting"

    def pause(self) -> None:
        self.wait()
        self.status = "done" if self.status == "done" else "paused"

    def resume(self) -> None:
        """After `done`, every place has all its tries again."""
        if self.status == "done":
            self._begin()
        self.status = "waiting" if self.stopped else self.status

    def step(self, now: float, scene: Scene) -> None:
        here = complex(scene.pose.x, scene.pose.y)
        if self.home and not self.errand and abs(here - self._here) > _LEAP:
            self.forget()
        self._allowance += _EARNED * abs(here - self._here) if self.home else 0
        self.home, self._here = self.home or scene.pose, here
        self._tracks.note(now, {**scene.mates, self.name: here})
        if self.errand and self._has_ended(now, self.errand, scene):
            self._end(now, self.errand, scene)
        if not self.stopped and now >= self._due:
            self._plan(now, scene)
        elif self.status == "done" and self.progress.lacks_witnesses and now >= self._due:
            self._recount(now, scene)

    def _recount(self, now: float, scene: Scene) -> None:
        """Team-mates may still be reading after this robot has read all that it can."""
        roadmap, self._due = Roadmap(scene.raster, self._radius), now + _PLANS[1]
        reachable = np.isfinite(roadmap.metres_from(roadmap.around(self._here)))
        read = witnessed(roadmap, reachable, self._tracks, self.name, self._quorum)
        self.progress = self.progress._replace(witnessed=read.share)

    def _plan(self, now: float, scene: Scene) -> None:
        # Where can the robot drive, and how far is it?
        roadmap = Roadmap(scene.raster, self._radius)
        metres = roadmap.metres_from_point(self._here)
        nodes = roadmap.points.size * (1 + (self._quorum.witnesses > 1))
        self._due = now + float(np.clip(roadmap.cells / _CELLS + nodes / _NODES, *_PLANS))
        self.on_floor = bool(np.isfinite(metres).any())
        if not self.on_floor:
            self.status, self._settled = self.status if self.errand else "waiting", math.inf
            return

        # Giving way comes first.
        if self._in_the_way is not None:
            node, self._in_the_way = aside(roadmap, metres, self._in_the_way, self._rng), None
            self.errand = None if node is None else self._to(roadmap, node, "aside", now)
        if (errand := self.errand) and errand.purpose == "aside":
            return

        # What is left to do? A door that the map has narrowed behind the robot hides nothing.
        if not np.isfinite(metres[roadmap.frontier]).any():
            earlier = roadmap.metres_from(roadmap.nodes_at(self._tracks[self.name].points))
            metres = np.where(np.isfinite(metres), metres, earlier + _ALLOWANCE)
        reachable = np.isfinite(metres)
        read = witnessed(roadmap, reachable, self._tracks, self.name, self._quorum)
        # Robots that pass each other on their way home draw each other, which raises new doubts.
        doubts = viewpoints(roadmap, reachable, () if self.status == "returning" else scene.doubts)
        kept = errand and errand.purpose == "doubt"
        doubts = doubts if kept else doubts[metres[doubts] < self._allowance]
        agenda = Agenda(roadmap, reachable, read, doubts, self._tries, now)
        self.progress = agenda.progress

        # Keep to the errand while it has a reason, and else choose another.
        if errand and errand.purpose != "finish":
            has_a_way = reachable[roadmap.around(errand.point)].any()
            if has_a_way and (errand.firm or agenda.wants(errand)):
                return
            self._tries.drop(errand.point)
            self.errand = None
        if agenda.nodes.size:
            self.status, self._settled, self._last_tries = "exploring", math.inf, MOST
            self.errand = self._choice(now, scene, roadmap, metres, agenda)
        else:
            self._finish(now, roadmap, metres)

    def _choice(
        self, now: float, scene: Scene, roadmap: Roadmap, metres: Array, agenda: Agenda
    ) -> Errand | None:
        """The cheapest place that is not waiting for another try. A frontier that has gone and
        come back is driven to even if it goes again, so no map can turn the robot round for ever.
        """
        mates = [self._tracks[name].at_work(now) for name in scene.mates]
        nodes, doubts = agenda.nodes, agenda.purposes == "doubt"
        costs = self._cost(roadmap, metres, nodes, mates)
        costs += _TRIED * agenda.tries - _DOUBT * doubts
        costs += _AWKWARD * ((metres[nodes] < 1.5 * _SCAN) | ~roadmap.room(0)[nodes])
        costs[agenda.waiting | doubts & (metres[nodes] >= self._allowance)] = np.inf
        if np.isinf(costs[item := costs.argmin()]):
            return None
        errand = self._to(roadmap, nodes[item], agenda.purposes[item].item(), now)
        errand.firm = errand.purpose == "frontier" and self._tries.was_dropped(errand.point)
        self._allowance -= (metres[nodes[item]] + _AWKWARD) * doubts[item]
        return errand

    def _finish(self, now: float, roadmap: Roadmap, metres: Array) -> None:
        """Once nothing more has turned up, go home, or else out of any door."""
        self._settled = now + _SETTLED if math.isinf(self._settled) else self._settled
        if self.errand or now < self._settled:
            return
        in_company = self.status == "exploring" and len(self._tracks) > 1
        node = parking(roadmap, metres)
        if self._return_home and self.home and self._last_tries > 0.01:
            self.status, self.errand = "returning", Errand("finish", self.home, now)
        elif in_company and self._last_tries == MOST and node is not None:
            self.errand = self._to(roadmap, node, "finish", now)
        else:
            self.status = "done"

    def _to(self, roadmap: Roadmap, node: int, purpose: Purpose, now: float) -> Errand:
        """At a frontier the robot is to face the unknown."""
        spot = roadmap.spot(node)
        heading = cmath.phase(roadmap.outward[node] or spot - self._here)
        return Errand(purpose, Pose(spot.real, spot.imag, heading), now)

    def _beside(self, scene: Scene) -> str:
        """The team-mate that may be in the robot's way, if any."""
        near = [name for name, point in scene.mates.items() if abs(point - self._here) < _BESIDE]
        return min(near, default="")

    def _has_ended(self, now: float, errand: Errand, scene: Scene) -> bool:
        """A robot that has come to look waits for the next map. Of two robots that block each
        other, the one with the later name gives up first."""
        arrived = errand.has_arrived(self._here)
        if arrived and errand.purpose not in ("aside", "finish"):
            errand.map_on_arrival = errand.map_on_arrival or scene.raster
            if errand.map_on_arrival is not scene.raster:
                return True
        soon = arrived or "" < self._beside(scene) < self.name
        patience = min(_SLAM, self._patience) if soon else self._patience
        return errand.stalled_for(now, self._here) > patience or errand.outcome == "failed"

    def _end(self, now: float, errand: Errand, scene: Scene) -> None:
        """Count the try. A robot gives way if it has failed beside a team-mate, or twice on one
        spot, since it may not know of the other robot."""
        here, mate = self._here, self._beside(scene)
        failed, again = not errand.has_arrived(here), abs(self._stuck_at - here) < _BESIDE
        self.errand, self._due, self._stuck_at = None, now, here if failed else complex(math.inf)
        if errand.purpose == "aside":
            return
        if failed and (mate or (again and errand.outcome != "failed")):
            self._in_the_way = scene.mates.get(mate, here + cmath.rect(_SCAN, scene.pose.yaw))
        weight = 1 / MOST if failed and mate else 1.0
        until = now + weight * self._rng.uniform(*_RETRY)
        if errand.purpose == "finish":
            self._last_tries = self._last_tries - weight if failed else 0
            self.short_of_home = self._return_home and failed
            self._settled = until if failed else now
        else:
            self._tries.all.append(Try(errand.point, _BESIDE if failed else _SCAN, weight, until))

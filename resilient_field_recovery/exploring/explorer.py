"""One robot's exploration, from its first goal to `done`. `Explorer._plan` is the algorithm."""

import cmath
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.resample import Raster
from .aside import aside, parking
from .errand import Errand, Purpose
from .roadmap import Roadmap
from .sharing import shared_cost
from .targets import SPACING, a_few, viewpoints, witnessed
from .tracks import Tracks
from .tries import MOST, Tries

RADIUS, READ_RANGE, PATIENCE = 0.22, 3.0, 20.0  # the defaults; metres, metres and seconds

_SLAM = 6.0  # seconds within which SLAM has drawn what its robot sees
_SETTLED = 10.0  # seconds with nothing to do, after which the work is done
_BESIDE = 1.5  # metres within which a team-mate may be in the way
_LEAP = 5.0  # metres; a robot's pose that moves so far at once is in a new frame
# In metres of driving: what a failed try costs, what a goal too near or too tight for Nav2 costs,
# and what settling a doubt is worth.
_TRIED, _AWKWARD, _DOUBT = 10.0, 2.0, 5.0
_ALLOWANCE, _EARNED = 30.0, 0.1  # metres for doubts at the start, and for each metre driven
_CELLS, _NODES = 3e6, 30e3  # that may be planned on each second, which bounds the CPU


class Scene(NamedTuple):
    """All is in the map's frame, and points are x + iy."""

    raster: Raster
    pose: Pose
    mates: Mapping[str, complex] = {}
    doubts: Sequence[complex] = ()


class Progress(NamedTuple):
    """How things stood at the last plan."""

    share: float = 0.0  # of the work that is done; an estimate
    witnessed: float = 1.0  # the share of the floor that has its witnesses
    frontiers: Array = np.zeros(0, complex)
    unread: Array = np.zeros(0, complex)  # floor that needs this robot as a witness
    given_up: Array = np.zeros(0, complex)  # either of those, after all its tries
    cut_off: Array = np.zeros(0, complex)  # frontiers to which the map has no way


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
        cost: Callable[[Roadmap, Array, Array], Array] = shared_cost,
    ) -> None:
        self.name, self._witnesses, self._return_home = name, witnesses, return_home
        self._radius, self._range, self._patience, self._cost = radius, read_range, patience, cost
        self._rng = np.random.default_rng(zlib.crc32(name.encode()))
        self._before = None
        self.status = "waiting"
        self.errand: Errand | None = None
        self.forget()

    def forget(self) -> None:
        """All that was known of places, since the map has another frame now."""
        self.home: Pose | None = None
        self._tracks, self._here = Tracks(), 0j
        self._begin()

    def _begin(self) -> None:
        self.progress, self.on_floor, self.homeless = Progress(), True, False
        self._tries, self._allowance, self._ways_home = Tries(), _ALLOWANCE, MOST
        self._stuck_at: complex | None = None  # where the last errand failed
        self._in_the_way: complex | None = None  # what to give way to
        self.wait()

    def wait(self) -> None:
        """Drop the errand, through no fault of its place."""
        self.errand, self._due = None, -math.inf
        self._idle_since: float | None = None
        self.status = self.status if self.status in ("paused", "done") else "waiting"

    def pause(self) -> None:
        self.wait()
        self.status = "done" if self.status == "done" else "paused"

    def resume(self) -> None:
        """After `done`, every place has all its tries again."""
        if self.status == "done":
            self._begin()
        if self.status in ("paused", "done"):
            self.status = "waiting"

    def step(self, now: float, scene: Scene) -> None:
        here = complex(scene.pose.x, scene.pose.y)
        if self.home and abs(here - self._here) > _LEAP:
            self.forget()
        self._allowance += _EARNED * abs(here - self._here) * bool(self.home)
        self.home, self._here = self.home or scene.pose, here
        self._tracks.note(now, {**scene.mates, self.name: here})
        if self.errand:
            self._watch(now, self.errand, scene.mates, scene.raster)
        if self.status not in ("paused", "done") and now >= self._due:
            self._plan(now, scene)

    def _watch(self, now: float, errand: Errand, mates: Mapping[str, complex], raster) -> None:
        """End an errand that has failed, or whose place is still wanted though the robot is there.

        Of two robots that block each other, the one with the later name gives way first. So does a
        robot that fails twice on one spot, since it may not know of the other.
        """
        here, arrived = self._here, errand.has_arrived(self._here)
        near = sorted(name for name, at in mates.items() if abs(at - here) < _BESIDE)
        polite = bool(near) and near[0] < self.name
        patience = min(_SLAM, self._patience) if arrived or polite else self._patience
        if not arrived or errand.purpose in ("aside", "finish") or self._before is None:
            self._before = raster
        if errand.stalled_for(now, here) <= patience and errand.outcome != "failed" and raster is self._before:
            return
        self._before = None
        self.errand, self._due, again = None, now, self._stuck_at
        self._stuck_at = None if arrived else here
        if errand.purpose == "aside":
            return
        if not arrived and near:
            self._in_the_way = mates[near[0]]
        elif not arrived and again is not None and abs(again - here) < _BESIDE:
            self._in_the_way = here + cmath.rect(0.5, self._heading) if errand.has_moved else None
        weight = 1 / 3 if near and not arrived else 1
        if errand.purpose == "finish":
            self._ways_home = 0 if arrived else self._ways_home - weight
            self.homeless = self._return_home and not arrived
        else:
            self._tries.add(errand.point, 0.5 if arrived else 1.5, weight, now + weight * self._rng.uniform(5, 15))

    def _plan(self, now: float, scene: Scene) -> None:
        roadmap, errand = Roadmap(scene.raster, self._radius), self.errand
        self._due = now + max(1.0, roadmap.cells / _CELLS + roadmap.points.size / _NODES)
        self._heading = scene.pose.yaw
        metres = roadmap.metres_from(roadmap.around(self._here)[:4])
        self.on_floor = bool(np.isfinite(metres).any())
        if not self.on_floor:
            self.status, self._idle_since = self.status if errand else "waiting", None
            return

        # Give way, if it is in somebody's.
        if self._in_the_way is not None:
            node, self._in_the_way = aside(roadmap, metres, self._in_the_way, self._rng), None
            errand = self.errand = None if node is None else self._to(roadmap, node, "aside", now)
        if errand and errand.purpose == "aside":
            return

        # What is left to do? A door that the map has narrowed behind the robot hides nothing.
        if not np.isfinite(metres[roadmap.frontier]).any():
            earlier = roadmap.metres_from(roadmap.nodes_at(self._tracks.of(self.name)))
            metres = np.where(np.isfinite(metres), metres, earlier + _ALLOWANCE)
        tries, resting = self._tries.on(roadmap, now)
        targets = self._targets(roadmap, metres, tries, scene.doubts)

        # Keep to the errand while it has a reason. A reason that comes and goes is looked into.
        if errand and errand.purpose != "finish":
            wanted = roadmap.points[targets[errand.purpose]]
            if errand.firm or (np.abs(wanted - errand.point) < (SPACING if errand.purpose != 'frontier' else 0.3)).any():
                if np.isfinite(metres[roadmap.around(errand.point)]).any():
                    return
            self._tries.drop(errand.point)
            self.errand = None

        # Choose the cheapest place that is not waiting for another try.
        targets["doubt"] = targets["doubt"][metres[targets["doubt"]] < self._allowance]
        if not any(nodes.size for nodes in targets.values()):
            self._finish(now, roadmap, metres)
            return
        self.status, self.errand, self._idle_since = "exploring", None, None
        busy = [at for name in scene.mates if self._tracks.is_busy(name, now) for at in self._tracks._lately[name]]
        costs = self._cost(roadmap, metres, np.array(busy, complex)) + _TRIED * tries
        costs += _AWKWARD * ((metres < 0.8) | ~roadmap.room(0))
        choices = [
            (costs[node] - _DOUBT * (purpose == "doubt"), purpose, node)
            for purpose, nodes in targets.items()
            for node in nodes[~resting[nodes]]
        ]
        if choices:
            _, purpose, node = min(choices)
            self.errand = errand = self._to(roadmap, node, purpose, now)
            errand.firm = purpose == "frontier" and self._tries.was_dropped(errand.point)
            self._allowance -= (metres[node] + _AWKWARD) * (purpose == "doubt")

    def _targets(
        self, roadmap: Roadmap, metres: Array, tries: Array, doubts: Sequence[complex]
    ) -> dict[Purpose, Array]:
        """The nodes that have tries left. It brings `progress` up to date."""
        reachable, points, spent = np.isfinite(metres), roadmap.points, tries > MOST - 0.01
        frontier = roadmap.frontier[reachable[roadmap.frontier]]
        unread, share = witnessed(
            roadmap, reachable, self._tracks, self.name, self._witnesses, self._range
        )
        wanted, looks = np.append(frontier, unread), viewpoints(roadmap, reachable, doubts)
        frontier, unread = frontier[~spent[frontier]], unread[~spent[unread]]
        floor = np.count_nonzero(reachable)
        self.progress = Progress(
            share * floor / (floor + frontier.size * self._range / roadmap.block),
            share,
            points[frontier],
            points[unread],
            points[wanted[spent[wanted]]],
            points[roadmap.frontier[~reachable[roadmap.frontier]]],
        )
        return {"frontier": frontier, "witness": unread, "doubt": looks[tries[looks] == 0]}

    def _finish(self, now: float, roadmap: Roadmap, metres: Array) -> None:
        """Once no more has turned up, go home, or else out of any door."""
        self._idle_since = now if self._idle_since is None else self._idle_since
        if self.errand or now - self._idle_since < _SETTLED:
            return
        node = parking(roadmap, metres) if self.status == "exploring" else None
        if self._ways_home > 0.01 and self._return_home and self.home:
            self.status, self.errand = "returning", Errand("finish", self.home, now)
        elif self._ways_home == MOST and node is not None and self._tracks.has_company:
            self.errand = self._to(roadmap, node, "finish", now)
        else:
            self.status = "done"

    def _to(self, roadmap: Roadmap, node: int, purpose: Purpose, now: float) -> Errand:
        """At a frontier it faces the unknown."""
        spot = roadmap.spot(node)
        heading = cmath.phase(roadmap.outward[node] or spot - self._here)
        return Errand(purpose, Pose(spot.real, spot.imag, heading), now)

    def report(self) -> dict[str, list[complex]]:
        """Places that were not reached, by the reason."""
        found = {
            f"given up after {MOST} tries": a_few(self.progress.given_up),
            "no way wide enough": a_few(self.progress.cut_off),
            "home not reached": [complex(*self.home[:2])] if self.home and self.homeless else [],
        }
        return {why: places for why, places in found.items() if places}

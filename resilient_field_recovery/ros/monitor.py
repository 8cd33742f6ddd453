"""The monitor node: the team's stitched map, what is wrong with it, and markers for RViz."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float32, Header, UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from .. import limits
from ..estimators.agent import cell_limit
from ..estimators.hearing import nearby, standing
from ..estimators.vote.tally import maximum_of, median_of
from ..grid.cells import NOTHING, Box, Grid, to_levels, trinary
from ..grid.compare import rmse, worst_values
from ..grid.faults import MATTERS, faults, verdict
from ..grid.mapfile import Map, load_map
from ..grid.pose import Pose, cell_at, exact_resolution
from ..grid.resample import Raster, resample
from ..parameters.monitor import MonitorSettings
from ..wire.frame import Checker
from ..wire.freshness import Freshness
from ..wire.packet import Packet
from ..wire.report import Report
from .common.camera import Camera
from .common.frames import frame_name
from .common.markers import Cast, Sketch, notice
from .common.messages import REPORTS, frame_in, grid_message, latched
from .common.node import Options, PackageNode
from .common.reloading import RosterFile

_ROBOTS, _CELLS = 1024, 2**26  # kept for a team that is not an experiment's
_FORGET = 10  # seconds after which a silent robot's serial means nothing, without a roster
_SILENT = 10  # seconds without a report, after which the view says so
_CAMERA = "field_recovery_monitor"  # the frame that team.rviz follows
_FOLLOWED = 40  # a mesh's robots publish no tf, so up to this many get robot.rviz's frame from here
_WAITING = "No robot has reported yet. Set `report: true` on each."


class Experiment(NamedTuple):
    """What the monitor of a mesh knows beforehand. The truth holds levels."""

    checker: Checker
    truth: Grid
    robots: int
    hijacked: bool


class _Survey(NamedTuple):
    """What the reports add up to."""

    team: Grid  # levels
    shown: dict[str, Report]
    owed: list[Report]  # those whose estimates ought to be true
    cast: Cast


class MonitorNode(PackageNode):
    """Listens to the robots' reports. It sends them nothing, so no robot depends on it."""

    def __init__(self, options: Options, team: Experiment | None = None) -> None:
        super().__init__("monitor", options)
        self._settings = settings = self.gather(MonitorSettings, per_robot=False)
        self._resolution = exact_resolution(settings.resolution)
        self._frame = frame_name(settings.frame_id, "map")
        self._team = team
        self._roster = RosterFile(settings.roster) if settings.roster else None
        self._truth: Grid | None = None  # levels
        if team:
            self._checker, self._truth = team.checker, team.truth
        else:
            keys = self._roster.keys if self._roster else None
            self._checker = Checker(self._resolution, cell_limit(settings.side), keys)
            if settings.truth:
                self._truth = _on_lattice(load_map(settings.truth), self._resolution)
        self._freshness = Freshness(self._checker, _FORGET)
        self._reports: dict[str, Report] = {}
        self._heard: dict[str, float] = {}
        self._silent: set[str] = set()
        self._stale = True
        self.on_report: Callable[[str, int, Report], None] = lambda *_: None

        self._grids = {
            topic: self.create_publisher(OccupancyGrid, topic, latched())
            for topic in ("map", "claim", "error", "faults", "truth")
        }
        if self._truth:
            stamp = self.get_clock().now().to_msg()
            message = grid_message(self._truth, self._resolution, self._frame, stamp)
            self._grids["truth"].publish(message)
        self._markers = self.create_publisher(MarkerArray, "markers", latched())
        self._max_rmse = self.create_publisher(Float32, "max_rmse", latched())
        depth = 8 * team.robots if team else 64
        self.create_subscription(
            UInt8MultiArray, REPORTS, self._on_report, latched(depth), raw=True
        )
        self.offer_save(
            settings.map_file, self._resolution, lambda: self._as_published(self._survey().team)
        )
        self._camera = Camera(self)
        self._camera.fit(_CAMERA, self._frame, NOTHING.box, self._resolution)
        self.every(1.0, self._tick)

    def _on_report(self, raw: bytes) -> None:
        if not raw:  # a take can come back empty on a lossy link
            return
        frame = Packet(frame_in(raw)).open(self._checker)
        if isinstance(frame, str):
            self.warn("report", f"refused a report: {frame}")
            return
        name, serial, report = frame
        if not isinstance(report, Report) or not report.estimate.box.size:
            return
        if not self._team and (why := self._why_not(name, report)):
            self.warn("room", f"refused a report from {name}: {why}")
        elif self._freshness.accept(name, serial, int(time.monotonic())):
            self._reports[name], self._stale = report, True
            self._heard[name] = time.monotonic()
            self.on_report(name, serial.sequence, report)

    def _why_not(self, name: str, report: Report) -> str:
        if max(report.estimate.box.shape) > limits.WINDOW_SIDE:
            return "its window is larger than any robot's can be"
        kept = (self._reports | {name: report}).values()
        cells = sum(one.estimate.box.size + one.readings.box.size for one in kept)
        return "the monitor is full" if len(kept) > _ROBOTS or cells > _CELLS else ""

    def _survey(self) -> _Survey:
        reports, attackers = self._reports, set(self._settings.attackers)
        if self._team:  # its reports are sincere, though a hijacked robot is owed no true map
            windows = [report.estimate.levels() for report in reports.values()]
            owed = [r for n, r in reports.items() if not (self._team.hijacked and n in attackers)]
            cast = Cast(attackers, {name for r in owed for name in r.distrusted}, set())
            return _Survey(median_of(windows, self._team.truth.box), reports, owed, cast)
        if not reports:
            return _Survey(NOTHING, {}, [], Cast(attackers, set(), set()))
        boxes = {name: report.estimate.box for name, report in reports.items()}
        shown = {name: reports[name] for name in nearby(boxes, self._settings.side)}
        if far := sorted(reports.keys() - shown.keys()):
            self.warn("far", f"left {', '.join(far[:5])} off the map: too far from the others")
        levels = {name: report.estimate.levels() for name, report in shown.items()}
        distrusted, accused = standing(shown, levels, self._resolution)
        believed = [name for name in shown if name not in distrusted] or list(shown)
        area = Box.enclosing(boxes[name] for name in believed)
        return _Survey(
            median_of([levels[name] for name in believed], area),
            shown,
            [shown[name] for name in shown if name in believed or name in attackers],
            Cast(attackers, distrusted, accused),
        )

    def _as_published(self, levels: Grid) -> Grid:
        return levels if self._settings.graded else Grid(levels.box, trinary(levels.cells))

    def _tick(self) -> None:
        if self._roster and self._roster.poll(self):
            self._checker.roster = keys = self._roster.keys
            self._reports = {name: r for name, r in self._reports.items() if name in keys}
            self._stale = True
        if not self._team:  # whose robots all fall silent when the experiment ends
            since = time.monotonic() - _SILENT
            silent = {name for name in self._reports if self._heard[name] < since}
            self._silent, self._stale = silent, self._stale or silent != self._silent
        publishers = [*self._grids.values(), self._markers, self._max_rmse]
        if self._stale and any(p.get_subscription_count() for p in publishers):
            self._stale = False
            header = Header(frame_id=self._frame, stamp=self.get_clock().now().to_msg())
            if self._reports:
                self._publish(self._survey(), header)
            else:
                self._markers.publish(notice(_WAITING, header))

    def _publish(self, survey: _Survey, header: Header) -> None:
        team, shown, owed, cast = survey
        claims = [r.readings for name, r in shown.items() if any(name in kind for kind in cast)]
        grids = {"map": self._as_published(team), "claim": maximum_of(claims, team.box)}
        headline, error = f"{len(shown)} robot{'s' * (len(shown) > 1)}", None
        if liars := len(shown.keys() & cast.attackers):
            headline += f", {liars} lying"
        if self._truth:
            truth, estimates = self._truth.values(), [report.estimate for report in owed]
            error = Grid(truth.box, to_levels(np.abs(worst_values(estimates, truth) - truth.cells)))
            grids["error"] = error
            worst = max((rmse(estimate, truth) for estimate in estimates), default=0.0)
            self._max_rmse.publish(Float32(data=worst))
            headline += f". {verdict(error)}"
        best = self._truth.on(team.box) if self._truth else team
        grids["faults"], finer = faults(best, claims, error)
        for topic, grid in grids.items():
            size = self._resolution / (finer if topic == "faults" else 1)
            self._grids[topic].publish(grid_message(grid, size, self._frame, header.stamp))
        self._draw(survey, headline, header)

    def _draw(self, survey: _Survey, headline: str, header: Header) -> None:
        """Publish the markers, and point RViz's camera at what is known."""
        resolution, known = self._resolution, (self._truth or survey.team).trimmed().box
        boxes = {name: report.estimate.box for name, report in survey.shown.items()}
        robots = [Box.around(box.centre, max(1, box.height // 20)) for box in boxes.values()]
        area = Box.enclosing([known, *(box for box in robots if box.touches(survey.team.box))])
        sketch = Sketch(area, resolution, header)
        places = {
            name: ((box.centre[1] + 0.5) * resolution, (box.centre[0] + 0.5) * resolution)
            for name, box in boxes.items()
        }
        sketch.links(places, ((n, m) for n, one in survey.shown.items() for m in one.neighbours))
        sketch.robots(places, survey.cast)
        graded = self._settings.graded
        entries = {"wall": "occupied"} if graded else {}
        entries |= {"robots": "robot", "links": "radio link"} | survey.cast.entries()
        entries |= {"claim": "false claim"} if any(survey.cast) else {}
        entries |= (
            {"error": f"over {MATTERS}% off" if graded else "wrong cell"} if self._truth else {}
        )
        warnings = {
            "Left off the map, since distrusted": () if self._team else survey.cast.distrusted,
            "Too far away to show": self._reports.keys() - survey.shown.keys(),
            f"Silent for {_SILENT} s, and shown as last heard": self._silent,
        }
        self._camera.fit(
            _CAMERA, self._frame, sketch.legend(headline, entries, warnings), resolution
        )
        self._markers.publish(sketch.message)
        if self._team and len(boxes) <= _FOLLOWED:
            for name, box in boxes.items():
                self._camera.follow(f"{name}/window", self._frame, box, resolution)


def _on_lattice(truth: Map, resolution: float) -> Grid:
    raster = Raster(to_levels(truth.values), truth.resolution, Pose(*truth.origin))
    height, width = np.multiply(truth.values.shape, truth.resolution)
    corners = (raster.origin.apply(x, y) for x in (0, width) for y in (0, height))
    box = Box.enclosing(Box(*cell_at(x, y, resolution), 1, 1) for x, y in corners)
    limits.require(box.size, limits.MAP_CELLS, "truth: cells at the team's resolution")
    return resample(raster, box, resolution).trimmed()

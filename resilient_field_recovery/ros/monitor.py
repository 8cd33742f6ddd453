"""The monitor node: the team's stitched map, its error, and markers for RViz."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float32, Header, UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from .. import limits
from ..errors import InputError
from ..estimators.agent import cell_limit
from ..fusion.poll import maximum_of, median_of
from ..grid.cells import Box, Grid, to_levels, trinary
from ..grid.compare import rmse, worst_values
from ..grid.mapfile import Map, load_map
from ..grid.pose import Pose, cell_at, exact_resolution
from ..grid.resample import Raster, resample
from ..wire.frame import Checker
from ..wire.freshness import Freshness
from ..wire.packet import Packet
from ..wire.report import Report
from .credentials import RosterFile
from .frames import anchor, frame_name
from .markers import team_markers
from .messages import REPORTS, frame_in, grid_message, latched
from .monitor_settings import MonitorSettings
from .node import Options, PackageNode

_ROBOTS, _CELLS = 1024, 2**26  # kept for a team that is not an experiment's
_FORGET = 10  # seconds after which a silent robot's serial means nothing, without a roster


class Experiment(NamedTuple):
    """What the monitor of a mesh knows beforehand. The truth holds levels."""

    checker: Checker
    truth: Grid
    robots: int
    hijacked: bool


class MonitorNode(PackageNode):
    """Listens to the robots' reports. It sends them nothing, so no robot depends on it."""

    def __init__(self, options: Options, team: Experiment | None = None) -> None:
        super().__init__("monitor", options)
        self._settings = settings = self.settle(MonitorSettings, per_robot=False)
        self._resolution = exact_resolution(settings.resolution)
        self._frame = frame_name(settings.frame_id, "map")
        self._team = team
        self._roster = RosterFile(settings.roster) if settings.roster else None
        self._truth: Grid | None = None
        if team:
            self._checker, self._truth = team.checker, team.truth.values()
        else:
            keys = self._roster.keys if self._roster else None
            self._checker = Checker(self._resolution, cell_limit(settings.side), keys)
            if settings.truth:
                self._truth = _on_lattice(load_map(settings.truth), self._resolution)
        self._freshness = Freshness(self._checker, _FORGET)
        self._reports: dict[str, Report] = {}
        self._stale = False
        self.on_report: Callable[[str, int, Report], None] = lambda *_: None

        self._grids = {
            topic: self.create_publisher(OccupancyGrid, topic, latched())
            for topic in ("map", "claim", "error")
        }
        self._markers = self.create_publisher(MarkerArray, "markers", latched())
        self._max_rmse = self.create_publisher(Float32, "max_rmse", latched())
        depth = 8 * team.robots if team else 64
        self.create_subscription(
            UInt8MultiArray, REPORTS, self._on_report, latched(depth), raw=True
        )
        self.offer_save(settings.map_file, self._resolution, self._stitched)
        self._anchor = anchor(self, self._frame)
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
        if not self._team and not self._fits(name, report):
            self.warn("room", f"refused a report from {name}: the team's map would be too large")
        elif self._freshness.accept(name, serial, int(time.monotonic())):
            self._reports[name], self._stale = report, True
            self.on_report(name, serial.sequence, report)

    def _fits(self, name: str, report: Report) -> bool:
        kept = (self._reports | {name: report}).values()
        boxes = [grid.box for one in kept for grid in (one.estimate, one.readings)]
        return (
            len(kept) <= _ROBOTS
            and sum(box.size for box in boxes) <= _CELLS
            and Box.enclosing(boxes).size <= limits.MAP_CELLS
        )

    def _area(self) -> Box:
        if self._team:
            return self._team.truth.box
        return Box.enclosing(report.estimate.box for report in self._reports.values())

    def _stitched(self) -> Grid:
        windows = [report.estimate.levels() for report in self._reports.values()]
        box, levels = median_of(windows, self._area())
        return Grid(box, levels if self._settings.graded else trinary(levels))

    def _tick(self) -> None:
        try:
            if self._roster and self._roster.refresh():
                self._checker.roster = keys = self._roster.keys
                self._reports = {name: r for name, r in self._reports.items() if name in keys}
        except InputError as error:
            self.warn("roster", f"keeping the old roster: {error}")
        publishers = [*self._grids.values(), self._markers, self._max_rmse]
        if self._stale and self._reports and any(p.get_subscription_count() for p in publishers):
            self._stale = False
            self._publish()

    def _publish(self) -> None:
        reports, attackers = self._reports, set(self._settings.attackers)
        believed = {name: report for name, report in reports.items() if name not in attackers}
        hijacked = self._team is not None and self._team.hijacked
        owed = list((believed if hijacked else reports).values())
        distrusted = {name for report in owed for name in report.distrusted}
        claims = [r.readings for name, r in reports.items() if name in attackers | distrusted]
        grids = {"map": self._stitched(), "claim": maximum_of(claims, self._area())}
        if truth := self._truth:
            estimates = [report.estimate for report in owed]
            error = np.abs(worst_values(estimates, truth) - truth.cells)
            grids["error"] = Grid(truth.box, to_levels(error))
            worst = max((rmse(estimate, truth) for estimate in estimates), default=0.0)
            self._max_rmse.publish(Float32(data=worst))
        header = Header(frame_id=self._frame, stamp=self.get_clock().now().to_msg())
        for topic, grid in grids.items():
            self._grids[topic].publish(
                grid_message(grid, self._resolution, self._frame, header.stamp)
            )
        self._markers.publish(
            team_markers(reports, attackers, distrusted, self._resolution, header)
        )


def _on_lattice(truth: Map, resolution: float) -> Grid:
    raster = Raster(to_levels(truth.values), truth.resolution, Pose(*truth.origin))
    height, width = np.multiply(truth.values.shape, truth.resolution)
    corners = (raster.origin.apply(x, y) for x in (0, width) for y in (0, height))
    box = Box.enclosing(Box(*cell_at(x, y, resolution), 1, 1) for x, y in corners)
    limits.require(box.size, limits.MAP_CELLS, "truth: cells at the team's resolution")
    return resample(raster, box, resolution).trimmed().values()

"""What scan_to_patch says on `/diagnostics`. docs/scans.md explains each warning."""

import math
import time

from ..common.diagnostics import Diagnostics, problem_of
from ..common.node import GRACE, PackageNode

_PATIENCE = 2.0  # seconds for which a fault must last; the slowest lidars scan ten times as often


class LidarWatch:
    """Follows each scan from its arrival to the map, and reports the first step that fails."""

    def __init__(self, node: PackageNode) -> None:
        self._node, self._diagnostics = node, Diagnostics(node)
        self._born = time.monotonic()
        self._heard: float | None = None
        self._dropped_since = self._blind_since = math.inf
        self._why_dropped = self._doubt = ""
        self._mapped = False
        node.every(1.0, self._report)

    def heard(self) -> None:
        """A scan has arrived."""
        self._heard = time.monotonic()

    def dropped(self, why: str) -> None:
        """A scan could not be used."""
        self._dropped_since, self._why_dropped = min(self._dropped_since, time.monotonic()), why

    def mapped(self, doubt: str, *, blind: bool) -> None:
        """A scan is in the map, though perhaps misplaced or without a single return."""
        self._mapped, self._dropped_since, self._doubt = True, math.inf, doubt
        self._blind_since = min(self._blind_since, time.monotonic()) if blind else math.inf

    def _problems(self) -> dict[str, str]:
        now, problems = time.monotonic(), {}
        topic = self._node.resolve_topic_name("scan")
        if self._heard is None:
            if now - self._born >= 2 * GRACE:  # a lidar takes seconds to spin up
                problems["silent"] = f"no scan has arrived on {topic}; check the lidar's driver"
        elif now - self._heard >= _PATIENCE:
            problems["silent"] = (
                f"the scans have stopped: none on {topic} for {now - self._heard:.0f} s; check "
                "the lidar's driver"
            )
        if now - self._dropped_since >= (_PATIENCE if self._mapped else GRACE):
            problems["dropped"] = f"dropped a scan: {self._why_dropped}"
        if self._heard is not None and self._heard - self._blind_since >= _PATIENCE:
            problems["blind"] = (
                f"no beam has had a return for {now - self._blind_since:.0f} s: the lidar is dead "
                "or covered, or nothing is in its range"
            )
        if self._doubt:
            problems["doubt"] = self._doubt
        return problems

    def _report(self) -> None:
        problems = self._problems()
        for subject, text in problems.items():
            self._node.warn(subject, text)
        well = "ok" if self._mapped else "starting"
        text = ". Also, ".join(problems.values())
        self._diagnostics.publish([problem_of(self._node.robot, "lidar", text, well)])

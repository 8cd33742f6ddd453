"""What the team_map node says on `/diagnostics` and in its log. docs/team-map.md has each line."""

import math
import time
from collections.abc import Iterable, Mapping
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus

from ...team_map.robot import TeamMap
from ...team_map.sources import EARLIER
from ..common.diagnostics import ERROR, OK, WARN, Diagnostics, listing_of, problem_of, status_of
from ..common.frames import HAS_TF, Frames
from ..common.node import PackageNode

_QUIET = 10.0  # seconds between log entries from one line; a fault that lasts is logged after them
_DEAF = "it is heard but does not answer; is this robot among its neighbours, and in its roster?"


class MapHealth:
    def __init__(self, node: PackageNode, team: TeamMap) -> None:
        self._node, self._team = node, team
        self._diagnostics = Diagnostics(node)
        self._placed: set[str] = set()
        self._told: dict[str, tuple[str, float]] = {}  # each line's last logged fault, and when

    def publish(self, problems: Iterable[str], anchor: str, *, starting: bool) -> None:
        """`problems` are the node's own. While it is `starting`, what is missing is no fault."""
        lines = [
            self._own(problems),
            self._neighbours(starting),
            self._frames(),
            self._placement(starting),
            *self._trust(),
        ]
        if archive := self._team.archive:
            problem = "; ".join(archive.problems())
            lines.append(problem_of(self._node.robot, "team_map store", problem))
        if anchor:
            lines.append(self._anchor(anchor, starting))
        self._diagnostics.publish(lines)
        self._log(lines)

    def _listing(
        self, name: str, faults: Mapping[str, str], fault: str, well: str
    ) -> DiagnosticStatus:
        return listing_of(self._node.robot, f"team_map {name}", faults, fault, well)

    def _own(self, problems: Iterable[str]) -> DiagnosticStatus:
        exchange, picture = self._team.exchange, self._team.picture
        unshared = exchange.unshared and f"the team is not sent this robot's: {exchange.unshared}"
        charge = picture and picture.flagged.get(exchange.name)
        text = "; ".join(filter(None, [charge and f"distrusted: {charge}", unshared, *problems]))
        values = {"bytes_sent": exchange.bytes_sent, "maps_held": len(exchange.cache.snapshots)}
        level = ERROR if charge or unshared else WARN if text else OK
        return status_of(self._node.robot, "team_map", level, text or "ok", values)

    def _neighbours(self, starting: bool) -> DiagnosticStatus:
        exchange = self._team.exchange
        heard = exchange.neighbours()
        faults = {name: "silent" for name in exchange.links if name not in heard and not starting}
        faults |= dict.fromkeys(exchange.deaf(), _DEAF)
        return self._listing("neighbours", faults, "no answer from", f"hearing {len(heard)}")

    def _frames(self) -> DiagnosticStatus:
        exchange = self._team.exchange
        since = exchange.round - exchange.patience
        faults = {link: why for link, (why, when) in exchange.refusals.items() if when >= since}
        faults |= {link: why for link, (why, _) in exchange.downloads.faults.items()}
        checked = "unauthenticated" if exchange.checker.roster is None else "signatures checked"
        return self._listing("frames", faults, "refused frames from", checked)

    def _placement(self, starting: bool) -> DiagnosticStatus:
        picture, status = self._team.picture, partial(status_of, self._node.robot)
        poses, unplaced = (picture.poses, picture.unplaced) if picture else ({}, {})
        others = {n: pose for n, pose in poses.items() if n not in (self._node.robot, EARLIER)}
        values = {n: f"x {x:.3f}, y {y:.3f}, yaw {yaw:.4f}" for n, (x, y, yaw) in others.items()}
        for name in sorted(others.keys() - self._placed):
            self._node.get_logger().info(f"placed {name} at {values[name]}")
        self._placed = set(others)
        unplaced = {name: why for name, why in unplaced.items() if name != EARLIER}
        if unplaced and not starting:
            text = f"not placed: {', '.join(unplaced)}"
            return status("team_map placement", WARN, text, unplaced)
        return status("team_map placement", OK, f"placed {len(others)}", values)

    def _trust(self) -> list[DiagnosticStatus]:
        picture = self._team.picture
        flagged, doubts = (picture.flagged, picture.doubts) if picture else ({}, {})
        others = {name: why for name, why in flagged.items() if name != self._node.robot}
        return [
            self._listing("others", others, "distrusts", "ok"),
            self._listing("disputes", doubts, "disagrees with", "ok"),
        ]

    def _anchor(self, anchor: str, starting: bool) -> DiagnosticStatus:
        picture, problem = self._team.picture, ""
        if not HAS_TF:
            problem = f"no transform: {Frames.why_not()}"
        elif not starting and (not picture or picture.stored):
            problem = "no transform until there is a patch"
        elif not starting and picture and anchor not in picture.poses:
            problem = f"no transform until {anchor}'s map is placed"
        return problem_of(self._node.robot, "team_map anchor", problem)

    def _log(self, lines: list[DiagnosticStatus]) -> None:
        """Each fault once, when it begins."""
        now = time.monotonic()
        for line in lines:
            told, when = self._told.get(line.name, ("", -math.inf))
            if line.level == OK:
                self._told[line.name] = "", when
            elif line.message != told and now - when >= _QUIET:
                reasons = [v for v in line.values if v.key in line.message][:5]
                text = "; ".join([line.message, *(f"{v.key}: {v.value}" for v in reasons)])
                self._node.get_logger().warning(f"{line.name.partition(': ')[2]}: {text}")
                self._told[line.name] = line.message, now

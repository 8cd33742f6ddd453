"""What a node that merges maps says on `/diagnostics` and in its log."""

import math
import time
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus

from ...merging.merged import FLOORS, Merged
from ...team_map.prior import name_of
from .diagnostics import OK, WARN, Diagnostics, status_of
from .node import PackageNode

_QUIET = 10.0  # seconds between log entries from one line; a fault that lasts is logged after them
_DOORS = 50  # that are listed


def placement_of(
    robot: str,
    name: str,
    merged: Merged | None,
    well: str,
    values: Mapping[str, str],
    *,
    labelled: bool = False,
) -> DiagnosticStatus:
    """A warning of the maps whose place is unknown or in doubt; else `well` and its `values`.
    Where floors are `labelled`, a map is not suspected of being another one."""
    faults = {}
    if merged:
        used, apart = (_tentative(merged, used=used) for used in (True, False))
        unlike = f"many of its walls differ from the others'; {FLOORS}"
        faults = {
            "not placed": {n: why for n, why in merged.unplaced.items() if n not in apart},
            "tentative, so not placed": apart,
            "tentative, but merged": used,
            "start pose not confirmed": merged.unconfirmed,
            "may be another floor": {} if labelled else dict.fromkeys(merged.unlike, unlike),
        }
    if text := "; ".join(f"{fault}: {', '.join(of)}" for fault, of in faults.items() if of):
        reasons = {name: why for of in reversed(faults.values()) for name, why in of.items()}
        return status_of(robot, name, WARN, text, reasons)
    return status_of(robot, name, OK, well, values)


def _tentative(merged: Merged, *, used: bool) -> dict[str, str]:
    """Why, and what would settle it. A robot's current run speaks for its earlier ones."""
    reasons = {}
    for key, one in sorted(merged.tentative.items()):
        drive = f"drive {key.robot} on through more rooms"
        if one.goal is not None:
            drive = f"drive a placed robot to x {one.goal.real:.1f}, y {one.goal.imag:.1f}"
        if (key in merged.runs) == used:
            reasons[name_of(key)] = (
                f"{one.why(key)}; it may lie elsewhere, or be another floor. To settle it, {drive}"
            )
    return reasons


def doors_of(robot: str, name: str, merged: Merged | None) -> DiagnosticStatus:
    """The doors that only some maps have shut; a warning if one is left so, and cuts off a room."""
    doors = merged.doors if merged else []
    values = {
        f"x {x:.1f}, y {y:.1f}": f"open in {open_in}; shut in {', '.join(shut_in)}"
        for x, y, _, open_in, shut_in, _ in doors[:_DOORS]
    }
    if not all(door.open for door in doors):
        return status_of(robot, name, WARN, f"left shut, cutting off a room: {len(doors)}", values)
    return status_of(robot, name, OK, f"kept open: {len(doors)}" if doors else "ok", values)


class MergeReport:
    def __init__(self, node: PackageNode) -> None:
        self._log, self._diagnostics = node.get_logger(), Diagnostics(node)
        self._placed: set[str] = set()
        self._told: dict[str, tuple[str, float]] = {}  # each line's last logged fault, and when
        self._last: dict[str, str] = {}

    def publish(self, lines: Sequence[DiagnosticStatus], poses: Mapping[str, str]) -> None:
        """Log each map that is newly placed, and each fault once, if it outlasts one report."""
        self._diagnostics.publish(lines)
        for name in sorted(poses.keys() - self._placed):
            self._log.info(f"placed {name} at {poses[name]}")
        last, now = self._last, time.monotonic()
        self._placed, self._last = set(poses), {line.name: line.message for line in lines}
        for line in lines:
            told, when = self._told.get(line.name, ("", -math.inf))
            if line.level == OK:
                self._told[line.name] = "", when
            elif told != line.message == last.get(line.name) and now - when >= _QUIET:
                reasons = [v for v in line.values if v.key in line.message][:5]
                text = "; ".join([line.message, *(f"{v.key}: {v.value}" for v in reasons)])
                self._log.warning(f"{line.name.partition(': ')[2]}: {text}")
                self._told[line.name] = line.message, now

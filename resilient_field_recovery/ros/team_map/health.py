"""What the team_map node says on `/diagnostics` and in its log. See docs/troubleshooting.md."""

from collections.abc import Iterable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus

from ...grid.pose import Pose
from ...merging.atlas import current
from ...merging.merged import Change, Merged
from ...merging.pace import LONGEST_WAIT
from ...peers.links.link import Link, silences
from ...team_map.building import BUILDING
from ...team_map.holdings import has_cells
from ...team_map.losses import Losses
from ...team_map.prior import PRIOR
from ...team_map.robot import TeamMap
from ..common.diagnostics import ERROR, OK, WARN, listing_of, problem_of, status_of
from ..common.frames import HAS_TF, Frames
from ..common.merge_report import MergeReport, doors_of, placement_of
from ..common.node import PackageNode
from .places import PlacesTopics

_CHANGES = 50  # that are listed
_LONG = 4.0  # metres from which a change is a warning; maps of the Intel log differ by up to 3.6
_LATE = 5.0  # seconds by which drawing may be behind without a warning
_DEAF = (
    "it is heard but does not answer; is this robot among its neighbours and in its roster? Has "
    "another robot the same name, or was this one's clock set back?"
)
_MISSED = 0.25  # of the largest placed run's floor, from which one that is not placed is a warning
_GUESSED = (
    "this robot is placed where it is thought to have woken, which its walls allow but do not yet "
    "confirm"
)
_WITHHELD = (
    "floor has changed, but SLAM still has the last floor's map, which is neither shared nor kept; "
    "start SLAM again"
)
_DISPLACED = "another robot has the same name, and the team hears only that one; rename one of them"


class MapHealth:
    def __init__(
        self, node: PackageNode, team: TeamMap, link: Link, places: PlacesTopics, losses: Losses
    ) -> None:
        self._node, self._team, self._link = node, team, link
        self._places, self._losses = places, losses
        self._report = MergeReport(node)

    def publish(
        self,
        problems: Iterable[str],
        anchor: str,
        anchored: bool,
        behind: tuple[float, float],
        *,
        starting: bool,
    ) -> list[DiagnosticStatus]:
        """`problems` are the node's own. While it is `starting`, what is missing is no fault."""
        robot, merged = self._node.robot, self._team.merger.merged
        poses = {
            name: f"x {x:.3f}, y {y:.3f}, yaw {yaw:.4f}"
            for name, (x, y, yaw) in (merged.poses if merged else {}).items()
            if name != robot
        }
        distrusted = dict(merged.distrusted) if merged else {}
        charge = distrusted.pop(robot, "")
        charge = charge and f"distrusted: {charge}"
        if not charge and merged and merged.own_slip:
            charge = f"this robot's map seems broken: {merged.own_slip}"
        lines = [
            self._own(charge, problems),
            self._neighbours(),
            self._frames(),
            self._placement(None if starting else merged, poses),
            self._listing("others", distrusted, "distrusts", "ok"),
            self._listing("disputes", merged.doubts if merged else {}, "disagrees with", "ok"),
            doors_of(robot, "team_map doors", merged),
            self._changes(merged.changes if merged else ()),
            self._positions(self._team.mates(merged) if merged else {}),
            self._delay(*behind),
            self._atlas(merged, starting),
            self._named(),
        ]
        if PRIOR in current(self._team.merger.atlas.runs):
            lines.append(self._prior(merged, starting))
        if archive := self._team.archive:
            problem = "; ".join(archive.problems())
            lines.append(problem_of(self._node.robot, "team_map store", problem))
        if anchor:
            lines.append(self._anchor(anchor, anchored, starting))
        self._report.publish(lines, poses)
        return lines

    def _placement(self, merged: Merged | None, poses: Mapping[str, str]) -> DiagnosticStatus:
        labelled, well = bool(self._team.holdings.floor), f"placed {len(poses)}"
        robot = self._node.robot
        return placement_of(robot, "team_map placement", merged, well, poses, labelled=labelled)

    def _listing(
        self, name: str, faults: Mapping[str, str], fault: str, well: str
    ) -> DiagnosticStatus:
        return listing_of(self._node.robot, f"team_map {name}", faults, fault, well)

    def _own(self, charge: str, problems: Iterable[str]) -> DiagnosticStatus:
        exchange = self._team.exchange
        unshared = exchange.unshared and f"the team is not sent this robot's: {exchange.unshared}"
        unshared = unshared or _DISPLACED * exchange.displaced
        text = "; ".join(filter(None, [charge, unshared, *problems]))
        values = {"bytes_sent": exchange.bytes_sent, "maps_held": len(exchange.cache.snapshots)}
        level = ERROR if charge or unshared else WARN if text else OK
        return status_of(self._node.robot, "team_map", level, text or "ok", values)

    def _neighbours(self) -> DiagnosticStatus:
        exchange = self._team.exchange
        heard = exchange.neighbours()
        faults = silences(exchange, self._link)
        faults |= dict.fromkeys(exchange.deaf(), _DEAF)
        not_missed = {*exchange.watchers, *exchange.checker.retired}
        faults = {name: why for name, why in faults.items() if name not in not_missed}
        return self._listing("neighbours", faults, "no answer from", f"hearing {len(heard)}")

    def _frames(self) -> DiagnosticStatus:
        exchange = self._team.exchange
        since = exchange.round - exchange.patience
        faults = {link: why for link, (why, when) in exchange.refusals.items() if when >= since}
        faults |= {link: why for link, (why, _) in exchange.downloads.faults.items()}
        faults = {link: why for link, why in faults.items() if link not in exchange.checker.retired}
        checked = "unauthenticated" if exchange.checker.roster is None else "signatures checked"
        return self._listing("frames", faults, "refused frames from", checked)

    def _changes(self, changes: Sequence[Change]) -> DiagnosticStatus:
        values = {
            f"x {x:.1f}, y {y:.1f}": f"{metres:.1f} m {'new' if built else 'gone'}, seen by {name}"
            for x, y, metres, built, name in changes[:_CHANGES]
        }
        names = ", ".join(sorted({change.seen_in for change in changes}))
        level = WARN if changes and changes[0].metres > _LONG else OK
        text = f"unconfirmed change seen by: {names}" if changes else "ok"
        return status_of(self._node.robot, "team_map changes", level, text, values)

    def _atlas(self, merged: Merged | None, starting: bool) -> DiagnosticStatus:
        """A small run that fits nowhere is common, and only listed."""
        team, holdings, runs = self._team, self._team.holdings, self._team.merger.atlas.runs
        placed, unplaced = (merged.runs, merged.unplaced_runs) if merged else ({}, {})
        values = {f"{key.robot}, run {key.run}": why for key, why in unplaced.items()}
        if landmark := team.building.landmark(holdings, placed):
            values["frame"] = f"{landmark.frame.robot}, run {landmark.frame.run}"
        largest = max((runs[key].floor for key in placed if key in runs), default=0)
        missed = {k.robot for k in unplaced if k in runs and runs[k].floor > _MISSED * largest}
        problems = [f"earlier runs are not placed: {', '.join(sorted(missed))}"]
        problems *= bool(missed) and not starting
        problems += [_GUESSED] * bool(merged and merged.guessed and not team.stored)
        problems += [_WITHHELD] * team.own.withheld + self._losses.lines()
        count = sum(has_cells(run) for group in holdings.groups.values() for run in group)
        well = f"finished runs: {count}" + f"; floor {holdings.floor}" * bool(holdings.floor)
        level, text = WARN if problems else OK, "; ".join(problems) or well
        return status_of(self._node.robot, "team_map atlas", level, text, values)

    def _named(self) -> DiagnosticStatus:
        poses, refusal = self._places.poses, self._places.refusal
        values = {name: "x {:.2f}, y {:.2f}, yaw {:.2f}".format(*at) for name, at in poses.items()}
        level, text = WARN if refusal else OK, refusal or f"places: {len(poses)}"
        return status_of(self._node.robot, "team_map places", level, text, values)

    def _delay(self, walls: float, rest: float) -> DiagnosticStatus:
        """Its own map never waits, and so has no entry."""
        late = [f"team-mates' changes are shown {walls:.0f} s late"] * (walls > _LATE)
        late += [f"placing and redrawing are {rest:.0f} s behind"] * (rest > 2 * LONGEST_WAIT)
        values = {"changes_seconds": round(walls), "placing_seconds": round(rest)}
        level, text = WARN if late else OK, "; ".join(late) or "ok"
        return status_of(self._node.robot, "team_map delay", level, text, values)

    def _positions(self, mates: Mapping[str, Pose]) -> DiagnosticStatus:
        own = "known" if self._team.pose else "not known, for want of pose or tf"
        text = f"team-mates shown: {', '.join(sorted(mates)) or 'none'}"
        text = f"this robot's is {own}; {text}" if self._team.merger.own else text
        return status_of(self._node.robot, "team_map positions", OK, text, {})

    def _prior(self, merged: Merged | None, starting: bool) -> DiagnosticStatus:
        robot, name = self._node.robot, "team_map prior_map"
        if merged and (pose := merged.priors.get(PRIOR)):
            return problem_of(
                robot, name, "", "placed at x {:.3f}, y {:.3f}, yaw {:.4f}".format(*pose)
            )
        why = merged.unplaced_priors.get(PRIOR) if merged else "there is no patch"
        return problem_of(robot, name, "" if starting else f"not placed: {why}", "not placed yet")

    def _anchor(self, anchor: str, placed: bool, starting: bool) -> DiagnosticStatus:
        named = {PRIOR: "prior_map", BUILDING: "the building"}
        problem, awaited = "", named.get(anchor, f"{anchor}'s map")
        if not HAS_TF:
            problem = f"no transform: {Frames.why_not()}"
        elif not starting and self._team.stored:
            problem = "no transform until there is a patch"
        elif not starting and not placed:
            problem = f"no transform until {awaited} is placed"
        return problem_of(self._node.robot, "team_map anchor", problem)

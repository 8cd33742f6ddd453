"""Which run holds the merged map's frame still, as maps come, go and start anew."""

from collections import Counter
from collections.abc import Collection, Mapping

from ..grid.pose import Pose
from .atlas import RunKey, Runs, current
from .placement import Givens, Placement


class Anchor:
    """`own` names this robot, if it has a map. `starts` are the robots' start poses."""

    def __init__(self, starts: Mapping[str, Pose], own: str, *, tentative: bool) -> None:
        self._starts, self._own, self._tentative = starts, own, tentative
        # Where the runs last lay, the anchor first, and whether that is the start poses' frame.
        self._frame: tuple[dict[RunKey, Pose], bool] = {}, False

    def givens(
        self, runs: Runs, out: Collection[RunKey] = (), frame: tuple[RunKey, Pose] | None = None
    ) -> Givens:
        """A start pose is that of the frame in which a robot began, and lasts as long as that run.

        The own map holds the merged map's frame. With none, the anchor does for as long as it is
        fit to, and then another placed run takes over just where it lies. `frame` names the run
        that is to hold it, and that run's pose.
        """
        own, (lay, given), newest = self._own, self._frame, current(runs)
        begun = {key.robot: key for key in sorted(runs) if not runs[key].restarted}
        starts = {begun[robot]: pose for robot, pose in self._starts.items() if robot in begun}
        trusted = frozenset(robot for robot, run in newest.items() if run.prior or robot == own)
        rest = own, trusted, frozenset(out), self._tentative
        if own:
            starts = starts if begun.get(own) in starts else {}
            return Givens(newest[own].key, Pose(), starts, *rest)
        if frame and frame[0] in runs and frame[0] not in out:
            starts = starts if starts.get(frame[0]) == frame[1] else {}
            return Givens(frame[0], frame[1], starts, *rest)
        known = {key: pose for key, pose in lay.items() if key in runs and (given or not starts)}
        known |= {key: pose for key, pose in starts.items() if key not in known}
        line = [key for key in (*known, *sorted(runs)) if key not in out] or sorted(runs)
        anchor = next((key for key in line if key in starts or runs[key].has_walls), line[0])
        return Givens(anchor, known.get(anchor, Pose()), starts, *rest)

    def hold(self, givens: Givens, placement: Placement) -> None:
        """Note where the runs lie. The one with the most links is next in line as the anchor."""
        (lay, given), anchor = self._frame, givens.anchor
        links = Counter(key for pair in placement.links for key in pair)
        sure = [key for key in placement.poses if key not in placement.tentative]
        order = sorted(sure, key=lambda key: (key != anchor, -links[key]))
        given = anchor in givens.starts or (given and lay.get(anchor) == givens.pose)
        self._frame = {key: placement.poses[key] for key in order}, given

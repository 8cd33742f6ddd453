"""Where runs may lie in each other, before any search. The walls have the last word on each."""

from collections.abc import Iterator, Mapping
from itertools import combinations

from ..grid.pose import Pose
from ..merging.atlas import RunKey, Runs
from ..merging.matches import RunPair
from .holdings import Holdings

_SAME = 0.2  # metres, and a tenth of that in radians, within which two guesses are one


def guesses(
    runs: Runs,
    holdings: Holdings,
    stored: Mapping[RunKey, Pose],
    stood: Mapping[int, Pose],
    woke: Pose | None,
) -> dict[RunPair, tuple[Pose, ...]]:
    """Two runs lie as their records say, if those name one frame; or as they did when they were
    last `stored`. `stood` is where this robot last stood in each of its runs, and `woke` where it
    first stood in its current one."""
    found: dict[RunPair, list[Pose]] = {}
    for a, b in combinations(sorted(runs), 2):
        one, other = holdings.part(a), holdings.part(b)
        if one and other and one.record.frame == other.record.frame:
            found[a, b] = [one.record.pose.inverse().compose(other.record.pose)]
        elif a in stored and b in stored:
            found[a, b] = [stored[a].inverse().compose(stored[b])]

    own = holdings.own
    earlier = (key for key in holdings.groups if key.robot == own.robot and key < own)
    if last := next((key for key in earlier if key in runs and runs[key].has_walls), None):
        found.setdefault((last, own), []).extend(_on_waking(holdings, last, stood, woke))
    return {pair: _distinct(poses) for pair, poses in found.items()}


def _on_waking(
    holdings: Holdings, group: RunKey, stood: Mapping[int, Pose], woke: Pose | None
) -> Iterator[Pose]:
    """The poses that the current run's frame may have in the group of the run before it."""
    last = holdings.groups[group][0]
    if last.key.run in stood:
        switched_off = last.record.warp.carry(stood[last.key.run])
        if woke:
            yield switched_off.compose(woke.inverse())
        yield switched_off  # it may have driven away before it first knew where it was
    yield last.record.warp.carry(Pose())  # it was put back on its dock, or its odometry ran on
    if last.record.at_start:
        yield Pose()


def _distinct(poses: list[Pose]) -> tuple[Pose, ...]:
    kept: list[Pose] = []
    for pose in poses:
        kept += [pose] * all(are_apart(pose, other) for other in kept)
    return tuple(kept)


def are_apart(pose: Pose, other: Pose) -> bool:
    return not pose.is_near(other, _SAME, _SAME / 10)

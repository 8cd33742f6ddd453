"""Which map holds the merged map's frame still, as maps come, go and start anew."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..grid.pose import Pose
from .placement import Placement, Terms
from .versions import Version


class _Frame(NamedTuple):
    """Where the maps last lay, the anchor first, each with its count of restarts."""

    poses: dict[str, tuple[Pose, int]]
    given: bool  # whether this is the frame of the start poses


class Anchor:
    """`own` names the robot's own map, if there is one."""

    def __init__(self, starts: Mapping[str, Pose], own: str) -> None:
        self._starts, self._own = starts, own
        self._frame = _Frame({}, False)

    def terms(self, maps: Mapping[str, Version], flagged: Collection[str]) -> Terms:
        """A start pose is that of the frame in which a robot began, and ends with that frame.

        The own map holds the merged map's frame. With none, the anchor does for as long as it is
        fit to, and then another placed map takes over just where it lies.
        """
        own, frame, out = self._own, self._frame, frozenset(flagged)
        starts = {n: p for n, p in self._starts.items() if n in maps and not maps[n].restarted}
        trusted = frozenset(name for name, one in maps.items() if one.prior or name == own)
        if own:
            back = starts[own].inverse() if own in starts else None
            starts = {name: back.compose(pose) for name, pose in starts.items()} if back else {}
            return Terms(own, Pose(), starts, own, trusted, out)
        known = {
            name: pose
            for name, (pose, restarts) in frame.poses.items()
            if name in maps and maps[name].restarts == restarts and (frame.given or not starts)
        }
        known |= {name: pose for name, pose in starts.items() if name not in known}
        line = [name for name in (*known, *sorted(maps)) if name not in out] or sorted(maps)
        anchor = next((name for name in line if name in starts or maps[name].has_walls), line[0])
        return Terms(anchor, known.get(anchor, Pose()), starts, own, trusted, out)

    def hold(self, maps: Mapping[str, Version], terms: Terms, placement: Placement) -> None:
        """Note where the maps lie. The one with the most links is next in line as the anchor."""
        anchor, links = terms.anchor, Counter(name for pair in placement.links for name in pair)
        order = sorted(placement.poses, key=lambda name: (name != anchor, -links[name]))
        kept = self._frame.poses.get(anchor) == (terms.pose, maps[anchor].restarts)
        poses = {name: (placement.poses[name], maps[name].restarts) for name in order}
        self._frame = _Frame(poses, anchor in terms.starts or (kept and self._frame.given))

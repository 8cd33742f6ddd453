"""Where the team's maps lie in this robot's frame, worked out by this robot alone."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..grid.pose import Pose
from ..merging.layout import Layout
from ..registration.pose_graph import Placement
from .sources import Source


class Places(NamedTuple):
    """A pose holds only for the lives of its map and of this robot's that it was found in."""

    placement: Placement
    lives: dict[str, int]
    reasons: dict[str, str]  # why each of the others is not placed


NOWHERE = Places(Placement({}, {}, {}, frozenset()), {}, {})


class Placer:
    """`places` is replaced and never changed, so another thread may read it.

    `known` are start poses in any one frame. `stored`, in this robot's, must be borne out.
    """

    def __init__(self, name: str, known: Mapping[str, Pose], stored: Mapping[str, Pose]) -> None:
        self._name = name
        self._known = {}
        if name in known:
            self._known = {
                n: known[name].inverse().compose(p) for n, p in known.items() if n != name
            }
        # Where each map last lay, with its `frame` then and this robot's.
        self._found = {n: (pose, 0, 0) for n, pose in stored.items()}
        self._layout = Layout()
        self._layout.start(name, Pose())
        self._sources: Mapping[str, Source] = {}
        self.places = NOWHERE

    def step(self, sources: Mapping[str, Source], distrusted: Collection[str]) -> bool:
        """Do one piece of work, if there is any."""
        layout = self._layout
        if sources is not self._sources:
            self._take(sources)
        layout.distrust(distrusted)
        busy = layout.step()
        placement, lives = layout.placement, {name: s.life for name, s in sources.items()}
        if busy or placement is not self.places.placement or lives != self.places.lives:
            reasons = {name: layout.why_not(name) for name in lives if name not in placement.poses}
            self.places = Places(placement, lives, reasons)
        return busy

    def _take(self, sources: Mapping[str, Source]) -> None:
        layout, before = self._layout, self._sources
        # After a loop closure the old poses are nearly right.
        for name, pose in self.places.placement.poses.items() if self._name in before else ():
            self._found[name] = pose, before[name].frame, before[self._name].frame
        for name in before.keys() - sources.keys():
            layout.remove(name)
            self._found.pop(name, None)
        own = sources.get(self._name)
        moved = own is not None and (own.life != self.places.lives.get(self._name))
        for name, source in sources.items():
            new = name not in before or before[name].life != source.life
            if new:
                layout.remove(name)
            if new or source.raster is not before[name].raster:
                layout.update(name, source.raster)
            if own and name != self._name and (new or moved):
                # A start pose is that of the frame in which a robot began.
                layout.start(
                    name, None if own.restarted or source.restarted else self._known.get(name)
                )
                last = self._found.get(name)
                same = last and last[1:] == (source.frame, own.frame)
                layout.recall(name, last[0] if last and same else None)
        self._sources = sources

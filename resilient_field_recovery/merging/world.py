"""One frame that stays still while the maps in it grow, start anew and are flagged."""

from collections.abc import Collection, Mapping
from contextlib import nullcontext

from ..grid.pose import Pose
from ..grid.resample import Raster
from .canvas import Canvas
from .layout import Aside, Layout
from .merge import Merged, merge


class World:
    """Maps in a frame that one of them, the anchor, holds still. `known` are start poses in it."""

    def __init__(self, known: Mapping[str, Pose], *, aside: Aside = nullcontext) -> None:
        self.layout = Layout(aside=aside)
        self._known = dict(known)
        self._starts: dict[str, Pose] = {}  # those in force; the anchor's is the first
        self._canvas: Canvas | None = None
        self._distrusted: Collection[str] = ()

    @property
    def anchor(self) -> str:
        return next(iter(self._starts), "")

    @property
    def resolution(self) -> float:
        """Of the merged map: that of the first anchor."""
        return self._canvas.resolution if self._canvas else 0.0

    def update(self, rasters: Mapping[str, Raster]) -> bool:
        """Take in new maps, and new versions of maps. Returns whether any was news."""
        layout = self.layout
        poses, had = layout.placement.poses, layout.rasters
        for name in sorted(rasters):
            layout.update(name, rasters[name])
        # A map that starts anew does so in a new frame, of which its start pose says nothing.
        anew = layout.examine()
        if self.anchor in anew:
            self._hand_over(poses, [*anew, *self._distrusted])
        starts = {n: p for n, p in self._starts.items() if n not in anew or n == self.anchor}
        come = [name for name in self._known if name in rasters and name not in had]
        for name in sorted(come, key=lambda name: (any(self._known[name]), name)):
            starts[name] = self._known[name]

        if come and not self._known.keys() & had.keys():  # the first word on where the world is
            starts = {name: pose for name, pose in starts.items() if name in come}
        elif not self._known.keys() & starts.keys() and not any(map(layout.has_walls, starts)):
            names = sorted(layout.rasters, key=lambda name: (not layout.has_walls(name), name))
            starts = dict.fromkeys(names[:1], Pose())
        self._pin(starts)
        return any(raster is not had.get(name) for name, raster in layout.rasters.items())

    def merge(self) -> Merged:
        """The merged map, once there has been an `update`."""
        if self._canvas is None:
            self._canvas = Canvas(self.layout.rasters[self.anchor].resolution)
        merged = merge(self.layout, self._canvas)
        self._distrusted = merged.flagged.keys()
        if self.anchor in merged.flagged:  # or it could move the world
            self._hand_over(merged.poses, merged.flagged)
        return merged

    def _hand_over(self, poses: Mapping[str, Pose], unfit: Collection[str]) -> None:
        """Make another placed map the anchor, just where it is."""
        heirs = [name for name in poses if name not in unfit]
        if heirs:
            heir = max(heirs, key=lambda name: len(self.layout.fits(name)))
            rest = {n: p for n, p in self._starts.items() if n != heir and n in self._known}
            self._pin({heir: poses[heir]} | rest)

    def _pin(self, starts: dict[str, Pose]) -> None:
        if list(starts.items()) != list(self._starts.items()):
            for name in self._starts:
                self.layout.start(name, None)
            for name, pose in starts.items():
                self.layout.start(name, pose)
            self._starts = starts

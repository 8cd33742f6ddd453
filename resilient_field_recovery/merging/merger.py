"""The one merger behind `merge`, `map_merge` and `team_map`."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ..grid.cells import WALL, Box, Grid
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..registration.bending import bend
from ..registration.fit import Fit
from ..registration.pose_graph import Pair
from ..registration.proof import LEAST
from ..voting.doors import open_doorways
from ..voting.tally import maximum_of
from .broken import broken
from .canvas import Canvas
from .decision import Decision, vote
from .memo import Memo
from .merged import Door, Merged
from .placement import Findings, Placement, Terms, place
from .registrar import Registrar
from .versions import Version, generations_of, next_version

DOORS = "open", "shut"


class _Frame(NamedTuple):
    """Where the maps last lay, the anchor first, each with its count of restarts."""

    poses: dict[str, tuple[Pose, int]]
    given: bool  # whether this is the frame of the start poses


class Merger:
    """Give it maps with `update`, call `place` and `draw` until both are False, and read `merged`.

    Each of the three may have a thread of its own, since they share only values that are replaced
    whole. The merged map is in the frame of the map named `own`, whose readings win ties. With no
    such map it is in the frame of the start poses, or else in that of the first map with walls.
    That map is never bent. `rigid`, `doors` and `keep_walls` are as docs/merge.md has them.
    """

    def __init__(
        self,
        starts: Mapping[str, Pose],
        *,
        own: str = "",
        guesses: Mapping[str, Pose] | None = None,
        search: bool = True,
        rigid: bool = False,
        doors: str = "open",
        keep_walls: Collection[str] = (),
    ) -> None:
        self.maps: dict[str, Version] = {}
        self.merged: Merged | None = None
        self._starts, self._own = starts, own
        self._generations = count(1)
        self._registrar = Registrar(guesses or {}, search=search, rigid=rigid)
        self._rigid, self._shut, self._kept = rigid, doors == "shut", keep_walls
        self._frame = _Frame({}, False)
        self._canvas = Canvas()
        self._drawn: tuple[object, ...] = ()
        self._memo = Memo()

    def update(
        self,
        name: str,
        raster: Raster,
        frame_id: str = "",
        *,
        restarted: bool = False,
        prior: bool = False,
    ) -> None:
        """Take a new map, or a new version of one. `Version` says what the arguments mean."""
        last = self.maps.get(name)
        new = Version(raster, frame_id, restarted, prior, next(self._generations))
        if not last or (new := next_version(last, new)) is not last:
            self.maps = self.maps | {name: new}

    def remove(self, name: str) -> None:
        self.maps = {other: one for other, one in self.maps.items() if other != name}

    def place(self, maps: Mapping[str, Version] | None = None) -> bool:
        """Do one piece of the work of placing, if there is any. `maps` may be an earlier value."""
        maps, flagged = maps or self.maps, self.merged.flagged if self.merged else {}
        return self._ready(maps) and self._registrar.step(maps, self._terms(maps, flagged))

    def draw(self) -> bool:
        """Bring `merged` up to date. Only new maps and new fits call for that, and never an earlier
        vote, so it rests when they do."""
        maps, found = self.maps, self._registrar.found
        inputs = maps, *found
        if not self._ready(maps) or list(map(id, inputs)) == list(map(id, self._drawn)):
            return False
        self._drawn = inputs
        self._memo.turn()
        found = found.of(generations_of(maps))
        rasters = {name: one.raster for name, one in maps.items()}
        flagged: dict[str, str] = {}
        slipped: dict[str, str] = {}
        links: dict[Pair, Fit] = {}
        lay: dict[str, Warp] = {}
        kept: dict[str, Grid] = {}

        # Place, bend and vote; then again without the maps that prove false or broken.
        while True:
            terms = self._terms(maps, out := flagged | slipped)
            placement = place(found, terms)
            warps, bends = self._bend(maps, found, placement)
            links, lay = links | placement.links, lay | warps
            self._hold(maps, terms, placement)
            patches, oversize = self._canvas.patches(rasters, warps, own=bool(self._own))
            kept |= {name: patches[name] for name in self._kept if name in patches}
            voters = {n: patches[n] for n in sorted(patches) if not (n in out or maps[n].prior)}
            decision = self._vote(voters, bends, found, placement)
            worst, crossed = broken(found, placement, terms, decision)
            if not (decision.flagged or worst):
                break
            flagged |= decision.flagged
            slipped |= {} if decision.flagged else worst

        # A trusted map with no vote still shows what no other does.
        levels = decision.levels
        for name in sorted(patches.keys() - voters.keys(), key=lambda name: maps[name].prior):
            levels = _over(levels, patches[name])
        used = {name: patches[name] for name in decision.used}
        walled = [patch for name, patch in kept.items() if name in patches or name in flagged]
        levels, doors = self._finished(levels, used, walled)

        poses = {n: lay[n].pose.wrapped() for n in maps if n in patches or n in flagged}
        priors = {name: poses.pop(name) for name in list(poses) if maps[name].prior}
        reasons = dict.fromkeys(lay, "it fits only through a flagged map") | oversize | slipped
        left = [name for name, one in maps.items() if not (one.prior or name in poses)]
        self.merged = Merged(
            self._canvas.raster(levels),
            maps,
            terms.anchor,
            poses,
            priors,
            {name: lay[name] for name in (*poses, *priors)},
            links,
            decision.used,
            {name: reasons.get(name) or placement.why_not(name, found, terms) for name in left},
            flagged,
            decision.misaligned,
            decision.disputed
            | {name: why for name, why in crossed.items() if name != self._own}
            | {n: why for n, why in placement.conflicts.items() if n in voters},
            {name: why for name, why in placement.unconfirmed(terms).items() if name in voters},
            doors,
        )
        return True

    def finish(self) -> None:
        """Place and draw until there is nothing more to do."""
        while self.place() or self.draw():
            pass

    def _bend(
        self, maps: Mapping[str, Version], found: Findings, placement: Placement
    ) -> tuple[dict[str, Warp], dict[str, float]]:
        """Each placed map's warp, and the metres by which that bends it."""
        fits = {} if self._rigid else placement.matches(found)
        still = placement.roots + ([] if self._own else list(self._starts)[:1])

        def work() -> tuple[dict[str, Warp], dict[str, float]]:
            warps = bend(lambda name: maps[name].walls, placement.poses, fits, still)
            return warps, {name: maps[name].bend(warp) for name, warp in warps.items()}

        return self._memo.get(work, list(placement.poses.items()), fits)

    def _finished(
        self, levels: Grid, used: Mapping[str, Grid], kept: Sequence[Grid]
    ) -> tuple[Grid, list[Door]]:
        """Put back the walls that are to be kept, and open the doors. The own map's stay shut."""
        box = Box.enclosing(grid.box for grid in (levels, *kept))
        walls = maximum_of(kept, box).cells >= WALL
        levels = Grid(box, np.where(walls, np.int8(100), levels.on(box).cells))
        if len(used) < 2:
            return levels, []
        if self._own in used:
            walls |= (used[self._own].on(box).cells >= WALL) & (levels.cells >= WALL)
        doorways = open_doorways(levels, used, walls, self._canvas.resolution, shut=self._shut)
        return levels, [
            Door(*self._canvas.place(row, col), round(width, 2), open_in, shut_in, not self._shut)
            for row, col, width, open_in, shut_in in doorways
        ]

    def _ready(self, maps: Mapping[str, Version]) -> bool:
        return self._own in maps if self._own else bool(maps)

    def _terms(self, maps: Mapping[str, Version], flagged: Collection[str]) -> Terms:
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

    def _hold(self, maps: Mapping[str, Version], terms: Terms, placement: Placement) -> None:
        """Note where the maps lie. The one with the most links is next in line as the anchor."""
        anchor, links = terms.anchor, Counter(name for pair in placement.links for name in pair)
        order = sorted(placement.poses, key=lambda name: (name != anchor, -links[name]))
        kept = self._frame.poses.get(anchor) == (terms.pose, maps[anchor].restarts)
        poses = {name: (placement.poses[name], maps[name].restarts) for name in order}
        self._frame = _Frame(poses, anchor in terms.starts or (kept and self._frame.given))

    def _vote(
        self,
        voters: Mapping[str, Grid],
        bends: Mapping[str, float],
        found: Findings,
        placement: Placement,
    ) -> Decision:
        fits, witnesses = found.links | found.overlaps, placement.witnesses
        denied = [p for p in sorted(fits) if fits[p].against[1] > LEAST and set(p) <= voters.keys()]
        bent = sorted(filter(bends.get, voters), key=bends.__getitem__)
        work = partial(vote, voters, self._own, witnesses, self._canvas.resolution, denied, bent)
        return self._memo.get(work, (witnesses, denied, bent), voters)


def _over(top: Grid, under: Grid) -> Grid:
    box = Box.enclosing([top.box, under.box])
    cells = top.on(box).cells
    return Grid(box, np.where(cells >= 0, cells, under.on(box).cells))

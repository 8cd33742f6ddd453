"""The one merger behind `merge`, `map_merge` and `team_map`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count, zip_longest
from typing import NamedTuple

from ..grid.ages import NO_AGE, Ages
from ..grid.cells import WALL, Grid
from ..grid.footprint import size_of
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..registration.bending import bend
from ..registration.fit import Fit
from ..registration.pose_graph import Pair
from ..registration.proof import LEAST
from ..voting.tolerance import Tolerance
from .anchor import Anchor
from .broken import broken, own_slip
from .canvas import Canvas
from .decision import Dating, Decision
from .finishing import doorways_of, over, with_prior, with_walls
from .footprints import Blobs, Trail, clear_ghosts, filled_under, ghosts
from .memo import Memo
from .merged import Change, Door, Merged
from .placement import Findings, Placement, place
from .registrar import Registrar
from .revote import Question, Votes
from .versions import Version, generations_of, next_version

DOORS = "open", "shut"


class Observed(NamedTuple):
    """What is known of the robots besides their maps, in their own frames and on one clock."""

    ages: Mapping[str, Ages] | None = None  # with none, all maps are of one moment
    trails: Mapping[str, Trail] = {}
    located: bool = False  # whether this robot knows where it is


class Merger:
    """Give it maps with `update`, call `place` and `draw` until both are False, and read `merged`.

    Each of the three may have a thread of its own, since they share only values that are replaced
    whole. The merged map is in the frame of the map named `own`, whose readings win ties. With no
    such map it is in the frame of the start poses, or else in that of the first map with walls.
    That map is never bent. `rigid`, `doors` and `keep_walls` are as docs/merge.md has them.

    With a `robot_radius` the maps are those of live robots: each began at its map's origin and may
    have drawn the others, and the map is for exploring.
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
        robot_radius: float | None = None,
    ) -> None:
        self.maps: dict[str, Version] = {}
        self.merged: Merged | None = None
        self.observed = Observed()
        self._size = 0.0 if robot_radius is None else size_of(robot_radius)
        self._starts, self.own = starts, own
        self._generations = count(1)
        self._registrar = Registrar(guesses or {}, search=search, rigid=rigid)
        self.pool = self._registrar.pool
        self._rigid, self._shut, self._kept = rigid, doors == "shut", keep_walls
        self._anchor = Anchor(starts, own)
        self._canvas = Canvas(borders=bool(self._size) and not own)
        self._drawn: tuple[Observed, Findings | None] = self.observed, None
        self._memo, self._votes = Memo(), Votes()

    def update(
        self,
        name: str,
        raster: Raster,
        frame_id: str = "",
        *,
        restarted: bool = False,
        prior: bool = False,
        now: float = NO_AGE,
    ) -> None:
        """Take a new map, or a new version of one. `Version` says what the arguments mean.

        What another robot's first version shows may have been there for any time before `now`.
        """
        last = self.maps.get(name)
        new = Version(raster, frame_id, restarted, prior, next(self._generations))
        if not last or (new := next_version(last, new)) is not last:
            if last and last.blobs and last.restarts == new.restarts:
                new = replace(new, blobs=last.blobs.after(last.raster, raster, self._size, now))
            elif self._size:
                since = now if name == self.own else NO_AGE
                new = replace(new, blobs=Blobs.of(raster, self._size, since))
            self.maps = self.maps | {name: new}

    def observe(
        self, ages: Mapping[str, Ages] | None, trails: Mapping[str, Trail], located: bool = False
    ) -> None:
        """Take what `Observed` holds. Entries that have not changed must be the same objects."""
        last = self.observed
        ages = last.ages if ages and last.ages and _identical(ages, last.ages) else ages
        if ages is not last.ages or located != last.located or not _identical(trails, last.trails):
            self.observed = Observed(ages, trails, located)

    def remove(self, name: str) -> None:
        self.maps = {other: one for other, one in self.maps.items() if other != name}

    def place(self, maps: Mapping[str, Version] | None = None, *, thorough: bool = True) -> bool:
        """Do one piece of the work of placing, if there is any. `maps` may be an earlier value.

        Unless it is `thorough`, only maps that promise to overlap are searched.
        """
        maps, flagged = maps or self.maps, self.merged.flagged if self.merged else {}
        if not self._ready(maps):
            return False
        return self._registrar.step(maps, self._anchor.terms(maps, flagged), thorough=thorough)

    @property
    def provisional(self) -> bool:
        """Whether a thorough drawing has more to take in than the last one did."""
        found, fitted = self._registrar.found, self._drawn[1] or ()
        return self._votes.provisional or any(a is not b for a, b in zip_longest(found, fitted))

    def draw(self, *, observing: bool = True, thorough: bool = True) -> bool:
        """Bring `merged` up to date. Only new maps and new fits call for that, and if `observing`
        what is observed; never an earlier vote, so it rests when they do.

        Unless it is `thorough`, a small change is voted on only where it is, nobody is judged,
        and no pose is refined.
        """
        maps, found, observed = self.maps, self._registrar.found, self.observed
        seen, fitted = self._drawn
        if not observing and self.merged and maps is self.merged.maps:
            observed = seen
        if not thorough and fitted and found.refines(fitted):
            found = fitted
        drawn = (seen, self.merged.maps, *fitted) if fitted and self.merged else ()
        news = any(a is not b for a, b in zip_longest((observed, maps, *found), drawn))
        if not (self._ready(maps) and (news or (thorough and self.provisional))):
            return False
        self._drawn = observed, found
        self._memo.turn()
        self._votes.turn(thorough=thorough)
        found = found.of(generations_of(maps))
        rasters = {name: one.raster for name, one in maps.items()}
        flagged: dict[str, str] = {}
        slipped: dict[str, str] = {}
        links: dict[Pair, Fit] = {}
        lay: dict[str, Warp] = {}
        kept: dict[str, Grid] = {}

        # Place, bend and vote; then again without the maps that prove false or broken.
        while True:
            terms = self._anchor.terms(maps, out := flagged | slipped)
            placement = place(found, terms)
            warps, bends = self._bend(maps, found, placement)
            links, lay = links | placement.links, lay | warps
            self._anchor.hold(maps, terms, placement)
            patches, oversize = self._canvas.patches(rasters, warps, own=bool(self.own))
            kept |= {name: patches[name] for name in self._kept if name in patches}
            voters = {n: patches[n] for n in sorted(patches) if not (n in out or maps[n].prior)}
            decision = self._vote(voters, bends, found, placement, warps, observed)
            worst, crossed = broken(found, placement, terms, decision)
            worst = dict(decision.refused) or worst
            if not (decision.flagged or worst):
                break
            flagged |= decision.flagged
            slipped |= {} if decision.flagged else worst

        walled = {name: patch for name, patch in kept.items() if name in patches or name in flagged}
        shown = {n: p for n, p in patches.items() if n in decision.used or n not in voters}
        levels, doors = self._finished(maps, decision, shown, walled, warps, observed.trails)
        changes = [
            Change(*self._canvas.place(row, col), round(metres, 2), built, name)
            for name, sightings in decision.changes.items()
            for row, col, metres, built in sightings
        ]

        poses = {n: lay[n].pose.wrapped() for n in maps if n in patches or n in flagged}
        priors = {name: poses.pop(name) for name in list(poses) if maps[name].prior}
        reasons = dict.fromkeys(lay, "it fits only through a flagged map") | oversize | slipped
        left = [name for name in maps if not (name in poses or name in priors)]
        why = {name: reasons.get(name) or placement.why_not(name, found, terms) for name in left}
        self.merged = Merged(
            self._canvas.raster(levels, rasters, {name: warps[name] for name in shown}),
            maps,
            terms.anchor,
            poses,
            priors,
            {name: lay[name] for name in (*poses, *priors)},
            links,
            decision.used,
            {name: text for name, text in why.items() if not maps[name].prior},
            flagged,
            decision.misaligned,
            decision.disputed
            | {name: why for name, why in crossed.items() if name != self.own}
            | {n: why for n, why in placement.conflicts.items() if n in voters},
            {name: why for name, why in placement.unconfirmed(terms).items() if name in voters},
            doors,
            sorted(changes, key=lambda change: -change.metres),
            {name: text for name, text in why.items() if maps[name].prior},
            own_slip(found, self.own, lay.keys() - flagged.keys()),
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
        still = placement.roots + ([] if self.own else list(self._starts)[:1])

        def work() -> tuple[dict[str, Warp], dict[str, float]]:
            warps = bend(lambda name: maps[name].walls, placement.poses, fits, still)
            return warps, {name: maps[name].bend(warp) for name, warp in warps.items()}

        return self._memo.get(work, list(placement.poses.items()), fits)

    def _finished(
        self,
        maps: Mapping[str, Version],
        decision: Decision,
        shown: Mapping[str, Grid],
        kept: Mapping[str, Grid],
        warps: Mapping[str, Warp],
        trails: Mapping[str, Trail],
    ) -> tuple[Grid, list[Door]]:
        """The vote's levels, with the maps that have no vote, without robots, and with doors."""
        own, size, resolution = self.own, self._size, self._canvas.resolution
        used = {name: shown[name] for name in decision.used}
        priors = {name: shown[name] for name in sorted(shown) if maps[name].prior}
        warps = {name: self._canvas.on_lattice(warps[name]) for name in shown}
        trails = {name: trails.get(name, Trail()) for name in shown if size and name not in priors}
        blobs = {name: blobs for name in shown if (blobs := maps[name].blobs)}
        found = ghosts(blobs, trails, warps, size, resolution)

        def work() -> tuple[Grid, list[Door]]:
            levels = decision.levels
            if own in shown and own not in used:  # it still shows what no other map does
                levels = over(levels, shown[own])
            for prior in priors.values():
                levels = with_prior(levels, prior, used, own, Tolerance(resolution).reach)
            levels = Grid(levels.box, levels.cells.copy())
            clear_ghosts(levels, shown, found, size, resolution)
            levels, walls = with_walls(levels, list(kept.values()))
            if own in used:  # its own doors stay shut
                walls |= (used[own].on(levels.box).cells >= WALL) & (levels.cells >= WALL)
            current, read = {**decision.current, **priors}, used | priors
            doorways = doorways_of(levels, current, read, walls, resolution, shut=self._shut)
            return levels, [
                Door(*self._canvas.place(row, col), round(width, 2), open_in, shut_in, opened)
                for (row, col, width, open_in, shut_in), opened in doorways
            ]

        levels, doors = self._memo.get(work, (found, list(kept)), {0: decision, **kept, **shown})
        stood = [warps[name].apply(trail.points[1:]) for name, trail in trails.items()]
        return filled_under(levels, stood, size, resolution), doors

    def _ready(self, maps: Mapping[str, Version]) -> bool:
        return self.own in maps if self.own else bool(maps)

    def _vote(
        self,
        voters: Mapping[str, Grid],
        bends: Mapping[str, float],
        found: Findings,
        placement: Placement,
        warps: Mapping[str, Warp],
        observed: Observed,
    ) -> Decision:
        fits, witnesses = found.links | found.overlaps, placement.witnesses
        denied = [p for p in sorted(fits) if fits[p].against[1] > LEAST and set(p) <= voters.keys()]
        bent = sorted(filter(bends.get, voters), key=bends.__getitem__)
        lattice = {name: self._canvas.on_lattice(warps[name]) for name in voters}
        ages, resolution = observed.ages, self._canvas.resolution
        dating = None if ages is None else Dating(ages, lattice, observed.located)
        question = Question(self.own, witnesses, resolution, denied, bent)
        return self._votes.decide(question, voters, dating)


def _identical(one: Mapping[str, object], other: Mapping[str, object]) -> bool:
    return one.keys() == other.keys() and all(one[name] is other[name] for name in one)

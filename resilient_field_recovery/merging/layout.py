"""The poses of maps that grow, come and go, kept up one small piece of work at a time."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import count

import numpy as np

from ..grid.pose import Pose
from ..grid.resample import Raster
from ..registration import align
from ..registration.fit import Fit
from ..registration.pose_graph import Pair, Placement, place, unsure
from ..registration.walls import moved
from .versions import Version, next_version

_SEARCH_COST = 5.0  # where refining a pair, or finding the walls in a million cells, costs 1

_Job = tuple[tuple[str, ...], Callable[[], float]]  # what it is, and the work, which gives its cost
Aside = Callable[[], AbstractContextManager[object]]


class Layout:
    """Maps by name, and their poses in one frame. Use it from one thread at a time.

    The frame is that of the known poses: give at least one map a pose with `start`. Nothing is
    costly but `step` and `examine`. A step compares maps within `aside()`, and meanwhile another
    thread may do anything but `step` and `remove`.
    """

    def __init__(self, *, search: bool = True, aside: Aside = nullcontext) -> None:
        self._searching, self._aside = search, aside
        self._arrived: dict[str, Raster] = {}
        self._maps: dict[str, Version] = {}
        self._starts: dict[str, Pose] = {}
        self._recalled: dict[str, Pose] = {}
        self._distrusted: frozenset[str] = frozenset()
        self._links: dict[Pair, Fit] = {}
        self._clashes: set[Pair] = set()
        self._refusals: dict[Pair, align.Match] = {}
        self._seen: dict[tuple[str, ...], tuple[object, ...]] = {}  # what each job last worked on
        self._turns: dict[tuple[str, ...], int] = {}  # and when
        self._spent: dict[str, float] = {}
        self._clock = count(1)
        self._placement: Placement | None = None
        self._unsure: set[str] = set()  # in that placement

    def update(self, name: str, raster: Raster) -> None:
        """Take a new map, or a new version of one. Its cells must not change afterwards."""
        self._arrived[name] = raster
        self._spent.setdefault(name, 0.0)

    def remove(self, name: str) -> None:
        """Forget a map and its pairs, but not its start pose."""
        for table in (self._arrived, self._maps, self._spent, self._recalled):
            table.pop(name, None)
        self._forget(name)

    def start(self, name: str, pose: Pose | None) -> None:
        """Give a map's frame a known pose, or take that away.

        Such a map is placed even if it overlaps no other. The one that was given first never
        moves, and the others are refined.
        """
        if pose is None:
            self._starts.pop(name, None)
        else:
            self._starts[name] = pose
        self._placement = None

    def recall(self, name: str, pose: Pose | None) -> None:
        """Give a pose that a search found before. It is tried first, and must be borne out."""
        if pose is None:
            self._recalled.pop(name, None)
        elif self._recalled.get(name) != pose:
            self._recalled[name] = pose
            for job in [job for job in self._seen if job[0] == "refine" and name in job[1:]]:
                del self._seen[job]

    def distrust(self, names: Collection[str]) -> None:
        """Place nothing through these maps. They keep their own poses, to be judged again."""
        if frozenset(names) != self._distrusted:
            self._distrusted, self._placement = frozenset(names), None

    @property
    def rasters(self) -> dict[str, Raster]:
        """The versions of the maps that the poses belong to."""
        return {name: entry.raster for name, entry in self._maps.items()}

    @property
    def placement(self) -> Placement:
        """Where the maps are, by the work done so far."""
        if self._placement is None:
            roots = self._roots()
            self._placement = place(self._links, roots, self._distrusted)
            self._unsure = unsure(self._links, roots, self._placement)
        return self._placement

    def fits(self, name: str) -> dict[str, Fit]:
        """How a placed map fits each placed map that it overlaps."""
        placement = self.placement
        return {
            _other(pair, name): fit
            for pair, fit in self._links.items()
            if name in pair and pair not in placement.dropped and set(pair) <= set(placement.poses)
        }

    def why_not(self, name: str) -> str:
        """Why a map is not placed."""
        placement = self.placement
        if name in placement.withdrawn:
            return "it fits only through a flagged map"
        if others := sorted(_other(pair, name) for pair in self._clashes if name in pair):
            given = "at its given pose, " * (name in self._starts)
            return f"{given}its walls contradict those of {', '.join(others)}"
        if any(name in pair and _other(pair, name) in placement.poses for pair in self._links):
            return "the maps that it fits disagree on where it is"
        if name in self._maps and not self.has_walls(name):
            return "it has too little wall"
        if not any(map(self.has_walls, placement.poses)):
            return "no placed map has enough wall to compare it with"
        tried = [(v, _other(pair, name)) for pair, v in self._refusals.items() if name in pair]
        if not tried:
            return "it has not been compared with a placed map yet"
        verdict, other = max(tried, key=lambda one: one[0].fit.score if one[0].fit else 0)
        return f"{verdict.refusal} (compared with {other})"

    def examine(self) -> list[str]:
        """Take in all new versions now, and not in their turn. Names the maps that started anew."""
        lives = {name: entry.life for name, entry in self._maps.items()}
        for name in list(self._arrived):
            self._examine(name)
        return [name for name, life in lives.items() if self._maps[name].life != life]

    def has_walls(self, name: str) -> bool:
        """Whether a map, as last examined, has enough wall to be compared."""
        return name in self._maps and self._maps[name].walls.length >= align.LEAST

    def step(self) -> bool:
        """Examine one map, or search or refine one pair. False if there is nothing to do.

        The map that has cost least goes first, so one that never fits gets only its share.
        """
        for name in sorted(self._spent, key=self._spent.__getitem__):
            job = min(self._jobs(name), key=lambda job: self._turns.get(job[0], 0), default=None)
            if job is not None:
                self._turns[job[0]] = next(self._clock)
                served = self._spent[name]  # a map that was idle has saved nothing up
                self._spent = {n: max(spent, served) for n, spent in self._spent.items()}
                cost = job[1]()
                self._spent[name] += cost
                return True
        return False

    def _jobs(self, name: str) -> Iterator[_Job]:
        if name in self._arrived:
            yield ("examine", name), partial(self._examine, name)
        if not self.has_walls(name):
            return
        placement = self.placement
        located = self._located()
        for other in [n for n in self._maps if n != name and self.has_walls(n)]:
            pair = (min(name, other), max(name, other))
            a, b = (self._maps[each] for each in pair)
            known = self._known(pair)
            state: tuple[int, ...]
            if pair in self._links or known or (name in located and other in located):
                state = (a.version, b.version) if pair in self._links else (a.epoch, b.epoch, known)
                if self._seen.get(("refine", *pair)) != state:
                    yield ("refine", *pair), partial(self._refine, pair)
            if not self._searching:
                continue
            if pair in self._links:
                # A twin is never contradicted if the maps grow away from each other.
                if (
                    known
                    or ("search", *pair) not in self._seen
                    or not align.slight(self._links[pair])
                ):
                    continue
                state = (a.life, b.life, _growth(a, b))
            elif not self._may_place(other, name):
                continue
            elif name in placement.poses and name not in self._unsure:
                state = (a.life, b.life)  # checked just once against those it does not hang from
            else:
                state = (a.epoch, b.epoch)
            if state not in self._seen.get(("search", *pair), ()):
                yield ("search", *pair), partial(self._search, pair)

    def _may_place(self, other: str, name: str) -> bool:
        """Whether a search against `other` could place a map, or give it a better witness."""
        poses, through = self.placement[:2]
        if other not in poses or (other in self._distrusted and other != next(iter(poses))):
            return False
        if name not in poses:
            return True
        if name in self._unsure:
            return other not in self._unsure
        witnesses = through[name][1:]
        return name not in self._starts and any(
            witness not in (other, *through[other]) for witness in witnesses
        )

    def _examine(self, name: str) -> float:
        raster, old = self._arrived.pop(name), self._maps.get(name)
        new = self._maps[name] = next_version(old, raster, next(self._clock))
        if old is None or new.life != old.life:
            self._forget(name)
        return 0.1 if new is old else 0.5 + raster.levels.size / 1e6

    def _search(self, pair: Pair) -> float:
        a, b = (self._maps[name] for name in pair)
        with self._aside():
            verdict = align.search(a.walls, b.walls)
        if self._alive(pair, a, b):
            held = self._links.get(pair)
            if held is None or (verdict.fit and align.outdoes(verdict.fit, held)):
                self._refusals[pair] = verdict
                if held or not verdict.refusal:
                    self._link(pair, a, b, None if verdict.refusal else verdict.fit)
            self._seen[("search", *pair)] = _searched(a, b)
        return _SEARCH_COST

    def _refine(self, pair: Pair) -> float:
        a, b = (self._maps[name] for name in pair)
        link, known = self._links.get(pair), self._known(pair)
        poses = self._starts if known else self._located()
        pose = link.pose if link else poses[pair[0]].inverse().compose(poses[pair[1]])
        gap = abs(moved(pose, np.array(b.walls.centre)) - a.walls.centre)
        if gap > a.walls.radius + b.walls.radius:
            self._link(pair, a, b, None)
            return 0.0
        wide = known and not link
        with self._aside():
            fit = (align.refine if wide else align.follow)(a.walls, b.walls, pose)
        if self._alive(pair, a, b):
            # A new pair must prove itself, or a chance match would pass for a second witness.
            good = align.bears_out(fit) if link or known else not align.objection(fit)
            self._link(pair, a, b, fit if good and (known or not align.belied(fit)) else None)
            if (known or link) and align.clashes(fit):
                self._clashes.add(pair)
        return _SEARCH_COST / 2 if wide else 1.0

    def _located(self) -> dict[str, Pose]:
        return self._recalled | self.placement.poses | self.placement.withdrawn

    def _known(self, pair: Pair) -> bool:
        return pair[0] in self._starts and pair[1] in self._starts

    def _alive(self, pair: Pair, a: Version, b: Version) -> bool:
        """Whether neither map has started anew since these versions."""
        return (self._maps[pair[0]].life, self._maps[pair[1]].life) == (a.life, b.life)

    def _link(self, pair: Pair, a: Version, b: Version, fit: Fit | None) -> None:
        self._clashes.discard(pair)
        if fit is None:
            if self._links.pop(pair, None):
                self._seen.pop(("search", *pair), None)
            self._seen[("refine", *pair)] = a.epoch, b.epoch, self._known(pair)
        else:
            self._links[pair] = fit
            self._refusals.pop(pair, None)
            self._seen[("refine", *pair)] = a.version, b.version
        self._placement = None

    def _roots(self) -> dict[str, Pose]:
        """The start poses, but for that of a map which fits none and contradicts one."""
        starts = {name: pose for name, pose in self._starts.items() if name in self._maps}
        sound = {name for pair in self._links for name in pair} | set(list(starts)[:1])
        for name in starts:
            others = {_other(pair, name) for pair in self._clashes if name in pair}
            if not others & (sound - self._distrusted):
                sound.add(name)
        return {name: pose for name, pose in starts.items() if name in sound}

    def _forget(self, name: str) -> None:
        self._links = {pair: fit for pair, fit in self._links.items() if name not in pair}
        self._refusals = {pair: why for pair, why in self._refusals.items() if name not in pair}
        self._clashes = {pair for pair in self._clashes if name not in pair}
        self._seen = {job: state for job, state in self._seen.items() if name not in job[1:]}
        self._turns = {job: turn for job, turn in self._turns.items() if name not in job[1:]}
        if name in self._maps:  # or a map that starts anew each time would always be first
            self._turns["examine", name] = next(self._clock)
        self._placement = None


def _growth(a: Version, b: Version) -> int:
    """Counts up each time that either map has grown by half."""
    return round(math.log(max(a.walls.length * b.walls.length, 1), 1.5))


def _searched(a: Version, b: Version) -> tuple[object, ...]:
    return (a.life, b.life), (a.epoch, b.epoch), (a.life, b.life, _growth(a, b))


def _other(pair: Pair, name: str) -> str:
    return pair[1] if pair[0] == name else pair[0]

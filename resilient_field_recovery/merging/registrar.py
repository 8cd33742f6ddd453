"""Comparing maps that grow, come and go, one small piece of work at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations, count
from typing import NamedTuple, TypeVar

from ..grid.pose import Pose
from ..registration import align, proof
from ..registration.fit import Fit
from ..registration.landmarks import Landmarks, landmarks_of
from ..registration.pose_graph import Pair
from ..registration.walls import Walls, displacement
from .agenda import Agenda, Claimant, Job
from .index import Index, pair_of
from .placement import Findings, Placement, Terms, place
from .pool import Pool
from .shortlist import to_check, to_seek
from .twins import twinned
from .versions import Version, generations_of

_SEARCH_COST = 5.0  # where refining a pair, or finding the walls in a million cells, costs 1
# Each map's shares of the work: for refining it, and for searching with no pose and with one.
_UPKEEP, _SEEKING, _CHECKING = 2.0, 8.0, 1.0
_BETWEEN = 2.0  # times their cost, that goes on comparing before new versions are examined again
_CHANGE = 2.0  # metres of wall that must come or go before a failed comparison is made again
_HOPEFUL = 4.0  # metres of promise; of real maps that do not overlap, one pair in 100 has more
_FEW = 32  # wall points show how far a map has moved

_Entry = TypeVar("_Entry")


class _Examined(NamedTuple):
    version: Version
    serial: int
    epoch: int  # the serial at which its walls last changed enough to try again
    walls: Walls  # as they were then


@dataclass
class _Notes:
    """What the jobs on one pair last worked on. A job is due only when that has changed."""

    generations: tuple[int, int]
    restarts: tuple[int, int]
    last: Pose | None  # where the second map lay in the first, in their present frames
    refined: object = None
    searched: tuple[object, ...] = ()
    promised: float = 0.0  # when it was last searched
    parted: tuple[object, ...] = ()  # their link joined a room to its twin


class Registrar:
    """Each job is done once for each change to its maps, so with no change the work ends.

    `guesses` are poses from an earlier run, all in one frame. The walls must bear them out.
    """

    def __init__(self, guesses: Mapping[str, Pose], *, search: bool, rigid: bool) -> None:
        self.pool = Pool()  # idle unless it is set running
        self.found = Findings({}, frozenset(), {}, {}, {})
        self._guesses, self._searching, self._rigid = guesses, search, rigid
        self._generations: dict[str, int] = {}
        self._examined: dict[str, _Examined] = {}
        self._notes: dict[Pair, _Notes] = {}
        self._agenda, self._index, self._clock = Agenda(), Index(), count(1)
        self._owed = 0.0  # of work, before new versions are examined
        self._placed: tuple[tuple[object, ...], Placement, Placement] | None = None
        self._idle: object = None
        self._lay: dict[str, Pose] = {}  # each map's pose when it last moved far

    def step(self, maps: Mapping[str, Version], terms: Terms, *, thorough: bool) -> bool:
        """Examine one map, or search or refine one pair. False if there is nothing to do.

        Each map has its shares of the work, so one that never fits holds up no other.
        """
        if self._idle == (maps, terms, thorough):
            return False
        self._forget(maps)
        agenda, examined = self._agenda, self._examined
        new = [n for n, one in maps.items() if n not in examined or examined[n].version is not one]
        if not (agenda or (new and self._owed <= 0)):
            agenda.plan(self._comparisons(terms, 0.0 if thorough else _HOPEFUL))
            agenda.hand_out(self.pool.start)
        if new and (self._owed <= 0 or not agenda):
            jobs = [self._examination(name, maps[name]) for name in new]
            agenda.plan({Claimant(job.names[0], "upkeep", _UPKEEP): [job] for job in jobs})
            self._owed = (1 + _BETWEEN) * sum(job.cost for job in jobs)
        self._idle = None if agenda else (maps, terms, thorough)
        if agenda:
            self._owed -= agenda.work()
        return self._idle is None

    def _forget(self, maps: Mapping[str, Version]) -> None:
        """Drop what is known of maps that have gone, or whose walls have moved."""
        before, self._generations = self._generations, generations_of(maps)
        if void := {name for name, at in before.items() if self._generations.get(name) != at}:
            self.found = self.found.of(self._generations)
            self._examined = {name: self._examined[name] for name in self.found.generations}
            self._notes = {p: notes for p, notes in self._notes.items() if set(p) <= maps.keys()}
            self._agenda.cancel(void)
            self._agenda.keep(maps)
            for name in void:
                self._index.remove(name)
                self._lay.pop(name, None)

    def _comparisons(self, terms: Terms, least: float) -> dict[Claimant, list[Job]]:
        """A pair is tried where it lies before it is searched, which is far dearer, and it is
        searched only with this much more promise than the last time."""
        while twins := twinned(self.found, everyone := self._placements(terms)[0]):
            for pair in twins:
                self._link(pair, None, None)
                self._notes[pair].searched = self._notes[pair].parted = self._progress(pair)
        located, agenda = terms.starts | everyone.poses, self._agenda
        starts = set(terms.starts.keys() - everyone.overruled.keys())
        names = sorted(self._examined.keys() - self.found.bare)
        self._follow_moves(located)
        upkeep: dict[str, list[Job]] = {name: [] for name in names}
        busy = set()
        for pair in combinations(names, 2):
            if job := self._refinement(pair, located, given=starts.issuperset(pair)):
                busy.add(pair)
                for name in pair:
                    upkeep[name].append(job)
        return (self._searches(terms, starts, busy, least) if self._searching else {}) | {
            Claimant(name, "upkeep", _UPKEEP): sorted(jobs, key=lambda j: -agenda.waited(*j[:2]))
            for name, jobs in upkeep.items()
        }

    def _searches(
        self, terms: Terms, starts: set[str], busy: set[Pair], least: float
    ) -> dict[Claimant, list[Job]]:
        """`starts` are the maps whose start poses stand, and `busy` the pairs to be refined."""
        everyone, believed = self._placements(terms)
        agenda, index, links = self._agenda, self._index, self.found.links

        def due(name: str, other: str) -> bool:
            pair = pair_of(name, other)
            before = self._notes[pair].promised if self._notes[pair].searched else 0.0
            worth = pair not in busy and (not least or index.promise(pair) > before + least)
            return worth and self._search_is_due(name, other, believed, given=starts >= set(pair))

        def unmet(name: str, other: str) -> bool:
            pair = pair_of(name, other)
            return other in believed.poses and not (pair in links or self._notes[pair].searched)

        names = self._examined.keys() - self.found.bare
        lost, placed = names - terms.flagged - everyone.poses.keys(), names & believed.poses.keys()
        offers = {
            Claimant(name, "seeking", _SEEKING, True): list(map(self._search, pairs))
            for name, pairs in to_seek(index, agenda, lost, placed, due).items()
        }
        # Most checks fall away once the maps have been tried where they lie.
        if all(agenda.has_done("refine", pair) or pair in links for pair in busy):
            for name in names - terms.flagged - lost:
                pairs = to_check(index, agenda, name, names, due, unmet)
                offers[Claimant(name, "checking", _CHECKING, True)] = list(map(self._search, pairs))
        return offers

    def _follow_moves(self, located: Mapping[str, Pose]) -> None:
        for name in located.keys() & self._examined.keys() - self.found.bare:
            points, now = self._examined[name].walls.points[:_FEW], located[name]
            if displacement(points, self._lay.setdefault(name, now), now) > proof.DISTINCT:
                self._lay[name] = now

    def _placements(self, terms: Terms) -> tuple[Placement, Placement]:
        """By all links, and by those of the maps that are not flagged."""
        found = self.found
        old = self._placed[0] if self._placed else None
        if not (old and old[0] == terms and old[1] is found.links and old[2] is found.overlaps):
            everyone = place(found, terms._replace(flagged=frozenset()))
            believed = place(found, terms) if terms.flagged else everyone
            self._placed = (terms, found.links, found.overlaps), everyone, believed
        assert self._placed
        return self._placed[1:]

    def _notes_on(self, pair: Pair) -> _Notes:
        a, b = self._examined[pair[0]].version, self._examined[pair[1]].version
        generations, restarts = (a.generation, b.generation), (a.restarts, b.restarts)
        notes = self._notes.get(pair) or _Notes((0, 0), (0, 0), _relative(self._guesses, pair))
        if notes.generations != generations:
            bent = notes.restarts == restarts  # after a loop closure the old pose is nearly right
            notes = self._notes[pair] = _Notes(generations, restarts, notes.last if bent else None)
        return notes

    def _refinement(self, pair: Pair, located: Mapping[str, Pose], *, given: bool) -> Job | None:
        """A link is refined whenever its maps change. Any other pair is tried where it last lay,
        and then where it lies, whenever its maps have changed much or moved far."""
        notes, a, b = self._notes_on(pair), self._examined[pair[0]], self._examined[pair[1]]
        held = self.found.links.get(pair)
        lay = self._lay.get(pair[0]), self._lay.get(pair[1])
        state = (a.serial, b.serial) if held else (a.epoch, b.epoch, given, notes.last, lay)
        if notes.refined == state or not (pose := notes.last or _relative(located, pair)):
            return None
        if notes.parted and notes.parted == self._progress(pair):
            return None
        wide, walls = given and not notes.last, (a.version.walls, b.version.walls)
        meet = align.may_meet(*walls, pose, wide=wide)
        if not (meet or notes.last or pair in self.found.overlaps):
            notes.refined = state
            return None

        refine = partial(align.refine if wide else align.follow, *walls, pose, rigid=self._rigid)

        def done(fit: Fit | None) -> None:
            link = fit and align.accepted(fit, held, given=given and (wide or held is not None))
            notes.refined = state
            if held and not link:
                notes.searched = ()
            self._link(pair, link, None if link else fit)

        if not meet:
            return Job("refine", pair, 0.0, lambda: None, done)
        return Job("refine", pair, _SEARCH_COST / 2 if wide else 1.0, refine, done)

    def _search_is_due(self, name: str, other: str, placement: Placement, *, given: bool) -> bool:
        pair = pair_of(name, other)
        link, searched = self.found.links.get(pair), self._notes[pair].searched
        # A twin of a place is never contradicted if the maps grow away from each other. So a link
        # that placed a map on little wall is searched again as they grow.
        if link and link.proven:
            slight = proof.slight(link) and (bool(searched) or given)
            return slight and self._progress(pair)[1] not in searched
        if other not in placement.poses:
            return False
        # A map is searched for in each placed map to which no firm fits join it.
        if placement.firm.get(name) != placement.firm[other]:
            return not searched or self._progress(pair)[0] not in searched
        # And once in each to which only one robot's word joins it.
        return not searched and bool(placement.witnesses.between(name, other))

    def _progress(self, pair: Pair) -> tuple[object, int]:
        """Values that change when either map has changed much, and when it has grown by half."""
        a, b = (self._examined[name] for name in pair)
        size = max(a.version.walls.length * b.version.walls.length, 1)
        return (a.epoch, b.epoch), round(math.log(size, 1.5))

    def _examination(self, name: str, version: Version) -> Job:
        old, now = self._examined.get(name), next(self._clock)

        def work() -> Landmarks | None:
            """Nothing if it has not changed much."""
            walls = version.walls
            if old and walls.missing_from(old.walls) + old.walls.missing_from(walls) < _CHANGE:
                return None
            return landmarks_of(walls)

        def done(landmarks: Landmarks | None) -> None:
            found = self.found
            if landmarks:
                self._examined[name] = _Examined(version, now, now, version.walls)
                self._index.put(name, version.walls, landmarks)
            elif old:
                self._examined[name] = old._replace(version=version, serial=now)
            self.found = found._replace(
                generations=found.generations | {name: version.generation},
                bare=found.bare - {name} if version.has_walls else found.bare | {name},
            )

        return Job("examine", (name,), 0.5 + version.raster.levels.size / 1e6, work, done)

    def _search(self, pair: Pair) -> Job:
        a, b = (self._examined[name].version.walls for name in pair)

        def done(match: proof.Match) -> None:
            held = self.found.links.get(pair)
            if not (held and held.proven) or (match.fit and align.outdoes(match.fit, held)):
                if match.refusal:
                    self.found = self.found._replace(refusals=self.found.refusals | {pair: match})
                if not match.refusal or (held and held.proven):
                    self._link(pair, None if match.refusal else match.fit, None)
            notes = self._notes[pair]
            notes.searched, notes.promised = self._progress(pair), self._index.promise(pair)

        work = partial(align.search, a, b, rigid=self._rigid)
        return Job("search", pair, _SEARCH_COST, work, done)

    def _link(self, pair: Pair, link: Fit | None, overlap: Fit | None) -> None:
        found, notes = self.found, self._notes[pair]
        link = link if link and link.points.size else None  # which would hold a map by nothing
        notes.last = link.pose if link else None
        if link:
            notes.refined = tuple(self._examined[name].serial for name in pair)
        self.found = found._replace(
            links=_with(found.links, pair, link),
            overlaps=_with(found.overlaps, pair, overlap),
            refusals=_with(found.refusals, pair, None) if link else found.refusals,
        )


def _with(table: dict[Pair, _Entry], pair: Pair, entry: _Entry | None) -> dict[Pair, _Entry]:
    """A copy of a table with one entry set or removed; the table itself if that changes nothing."""
    if table.get(pair) is entry:
        return table
    return table | {pair: entry} if entry else {p: f for p, f in table.items() if p != pair}


def _relative(poses: Mapping[str, Pose], pair: Pair) -> Pose | None:
    a, b = poses.get(pair[0]), poses.get(pair[1])
    return a.inverse().compose(b) if a and b else None

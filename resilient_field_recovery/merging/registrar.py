"""Comparing maps that grow, come and go, one small piece of work at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count, product
from typing import NamedTuple, TypeVar

from ..grid.pose import Pose
from ..registration import align, proof
from ..registration.fit import Fit
from ..registration.pose_graph import Pair
from ..registration.walls import Walls
from .placement import Findings, Placement, Terms, place
from .versions import Version, generations_of

_SEARCH_COST = 5.0  # where refining a pair, or finding the walls in a million cells, costs 1
# Each map's shares of the work: for refining it, and for searching with no pose and with one.
_SHARES = {"upkeep": 2.0, "seeking": 8.0, "checking": 1.0}
_CHANGE = 2.0  # metres of wall that must come or go before a failed comparison is made again

_Job = tuple[tuple[str, ...], Callable[[], float]]  # what it is, and the work, which gives its cost
_Entry = TypeVar("_Entry")


class _Examined(NamedTuple):
    version: Version
    serial: int
    epoch: int  # the serial at which its walls last changed enough to try again
    landmark: Walls  # as they were then


@dataclass
class _Notes:
    """What the jobs on one pair last worked on. A job is due only when that has changed."""

    generations: tuple[int, int]
    restarts: tuple[int, int]
    last: Pose | None  # where the second map lay in the first, in their present frames
    refined: object = None
    searched: tuple[object, ...] = ()


class Registrar:
    """Each job is done once for each change to its maps, so with no change the work ends.

    `guesses` are poses from an earlier run, all in one frame. The walls must bear them out.
    """

    def __init__(self, guesses: Mapping[str, Pose], *, search: bool, rigid: bool) -> None:
        self.found = Findings({}, frozenset(), {}, {}, {})
        self._guesses, self._searching, self._rigid = guesses, search, rigid
        self._examined: dict[str, _Examined] = {}
        self._notes: dict[Pair, _Notes] = {}
        self._spent: dict[tuple[str, str], float] = {}  # by map and share
        self._turns: dict[tuple[str, ...], int] = {}
        self._clock = count(1)
        self._placed: tuple[tuple[object, ...], Placement, Placement] | None = None
        self._idle: object = None

    def step(self, maps: Mapping[str, Version], terms: Terms) -> bool:
        """Examine one map, or search or refine one pair. False if there is nothing to do.

        The account that has cost least goes first, so a map that never fits gets only its share.
        """
        if self._idle == (maps, terms):
            return False
        self._forget(maps)
        for account in sorted(self._spent, key=lambda account: (self._spent[account], account)):
            jobs = self._jobs(*account, maps, terms)
            if job := min(jobs, key=lambda job: self._turns.get(job[0], 0), default=None):
                self._turns[job[0]] = next(self._clock)
                served = self._spent[account]  # one that was idle has saved nothing up
                self._spent = {each: max(spent, served) for each, spent in self._spent.items()}
                self._spent[account] += job[1]() / _SHARES[account[1]]
                self._idle = None
                return True
        self._idle = maps, terms
        return False

    def _forget(self, maps: Mapping[str, Version]) -> None:
        """Drop what is known of maps that have gone, or whose walls have moved."""
        self.found = self.found.of(generations_of(maps))
        self._examined = {name: self._examined[name] for name in self.found.generations}
        if self._spent.keys() != (accounts := set(product(maps, _SHARES))):
            self._spent = {account: self._spent.get(account, 0.0) for account in accounts}
            self._notes = {p: notes for p, notes in self._notes.items() if set(p) <= maps.keys()}
            self._turns = {j: turn for j, turn in self._turns.items() if set(j[1:]) <= maps.keys()}

    def _jobs(
        self, name: str, share: str, maps: Mapping[str, Version], terms: Terms
    ) -> Iterator[_Job]:
        """A pair is tried where it lies before it is searched, which is far dearer."""
        examined, upkeep = self._examined.get(name), share == "upkeep"
        if upkeep and not (examined and examined.version is maps[name]):
            yield ("examine", name), partial(self._examine, name, maps[name])
        if not examined or name in self.found.bare:
            return
        everyone, believed = self._placements(terms)
        searching = self._searching and name not in terms.flagged
        searching &= share == ("checking" if name in everyone.poses else "seeking")
        located = terms.starts | everyone.poses
        starts = terms.starts.keys() - everyone.overruled.keys()
        others = self._examined.keys() - self.found.bare - {name} if upkeep or searching else ()
        for other in sorted(others):
            pair, given = (min(name, other), max(name, other)), {name, other} <= starts
            work = self._refinement(pair, located, given=given)
            if work and upkeep:
                yield ("refine", *pair), work
            elif searching and not work and self._search_is_due(name, other, believed, given=given):
                yield ("search", *pair), partial(self._search, pair, maps)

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
        a, b = (self._examined[name].version for name in pair)
        generations, restarts = (a.generation, b.generation), (a.restarts, b.restarts)
        notes = self._notes.get(pair) or _Notes((0, 0), (0, 0), _relative(self._guesses, pair))
        if notes.generations != generations:
            bent = notes.restarts == restarts  # after a loop closure the old pose is nearly right
            notes = _Notes(generations, restarts, notes.last if bent else None)
        self._notes[pair] = notes
        return notes

    def _refinement(
        self, pair: Pair, located: Mapping[str, Pose], *, given: bool
    ) -> Callable[[], float] | None:
        """A link is refined whenever its maps change. Any other pair is tried where it last lay,
        and then where it lies, whenever its maps have changed much."""
        notes, (a, b) = self._notes_on(pair), (self._examined[name] for name in pair)
        pose, linked = notes.last or _relative(located, pair), pair in self.found.links
        state = (a.serial, b.serial) if linked else (a.epoch, b.epoch, given, notes.last)
        if pose is None or notes.refined == state:
            return None
        return partial(self._refine, pair, pose, state, given=given)

    def _search_is_due(self, name: str, other: str, placement: Placement, *, given: bool) -> bool:
        pair = min(name, other), max(name, other)
        link, searched = self.found.links.get(pair), self._notes[pair].searched
        changed, grown = self._progress(pair)
        # A twin of a place is never contradicted if the maps grow away from each other. So a link
        # that placed a map on little wall is searched again as they grow.
        if link and link.proven:
            return proof.slight(link) and (bool(searched) or given) and grown not in searched
        if other not in placement.poses:
            return False
        # A map is searched for in each placed map to which no firm fits join it.
        if placement.firm.get(name) != placement.firm[other]:
            return changed not in searched
        # And once in each to which only one robot's word joins it.
        return not searched and bool(placement.witnesses.between(name, other))

    def _progress(self, pair: Pair) -> tuple[object, int]:
        """Values that change when either map has changed much, and when it has grown by half."""
        a, b = (self._examined[name] for name in pair)
        size = max(a.version.walls.length * b.version.walls.length, 1)
        return (a.epoch, b.epoch), round(math.log(size, 1.5))

    def _examine(self, name: str, version: Version) -> float:
        walls, found, old = version.walls, self.found, self._examined.get(name)
        new = _Examined(version, now := next(self._clock), now, walls)
        if old and walls.missing_from(old.landmark) + old.landmark.missing_from(walls) < _CHANGE:
            new = old._replace(version=version, serial=now)
        self._examined[name] = new
        self.found = found._replace(
            generations=found.generations | {name: version.generation},
            bare=found.bare - {name} if version.has_walls else found.bare | {name},
        )
        return 0.5 + version.raster.levels.size / 1e6

    def _search(self, pair: Pair, maps: Mapping[str, Version]) -> float:
        stale = [name for name in pair if self._examined[name].version is not maps[name]]
        cost = _SEARCH_COST + sum(self._examine(name, maps[name]) for name in stale)
        a, b = (self._examined[name].version.walls for name in pair)
        match = align.search(a, b, rigid=self._rigid)
        held = self.found.links.get(pair)
        if not (held and held.proven) or (match.fit and align.outdoes(match.fit, held)):
            if match.refusal:
                self.found = self.found._replace(refusals=self.found.refusals | {pair: match})
            if not match.refusal or (held and held.proven):
                self._link(pair, None if match.refusal else match.fit, None)
        self._notes[pair].searched = self._progress(pair)
        return cost

    def _refine(self, pair: Pair, pose: Pose, state: object, *, given: bool) -> float:
        a, b = (self._examined[name].version.walls for name in pair)
        notes, held = self._notes[pair], self.found.links.get(pair)
        fit = link = None
        wide = given and not notes.last
        x, y = pose.apply(b.centre.real, b.centre.imag)
        if meet := abs(complex(x, y) - a.centre) <= a.radius + b.radius:
            fit = (align.refine if wide else align.follow)(a, b, pose, rigid=self._rigid)
            link = align.accepted(fit, held, given=given and (wide or held is not None))
        notes.refined = state
        if held and not link:
            notes.searched = ()
        self._link(pair, link, None if link else fit)
        return meet * (_SEARCH_COST / 2 if wide else 1.0)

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
    a, b = map(poses.get, pair)
    return a.inverse().compose(b) if a and b else None

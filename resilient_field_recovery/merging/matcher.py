"""Where does each run lie in the others? Comparing runs that grow, come and go, in rounds."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, count, islice
from typing import TypeVar
from weakref import ref

from ..grid.pose import Pose
from ..grid.warp import Warp
from ..registration import align, grade
from ..registration.fit import Fit
from ..registration.walls import Walls, displacement
from .atlas import Run, RunKey, Runs, generations_of, has_shifted
from .index import Index
from .matches import Matches, RunPair, pair_of
from .placement import Givens, Placement, place
from .pool import Pool

# A run is searched for in so many of the likeliest: of the placed runs, and once it is placed, of
# all, if the index guesses such a score.
_SOUGHT_IN, _CHECKED_IN, _LIKELY = 12, 2, 3 * grade.CHANCE
_KEPT = 0.7 * grade.CONFIRMED  # the lead down to which a pose stays confirmed
_RAGGED = 0.5  # metres of changed wall that are not worth a new search
_T = TypeVar("_T")


@dataclass
class _Notes:
    """What was last done with one pair. It is done again only when that has changed."""

    last: Pose | None = None  # where the second run lay in the first when they were last linked
    refined: tuple[object, Pose] | None = None  # the runs as they were then, and the pose tried
    searched: tuple[object, float, float] | None = None  # the runs, their size, metres changed
    kept: Sequence[Pose] = ()  # the best pose of that search, and its rival
    turn: int = 0  # of that search, among all
    guesses: Sequence[Pose] = ()
    refuted: bool = False  # whether the walls have spoken against those
    guessed: bool = False  # whether its link began as one of them


class Matcher:
    """A round examines the runs that have changed, refines the pairs that meet, and makes one
    search for each run that needs one. So a map that never fits holds up no other, and with no
    change the work ends.

    `align` is the flag of `merge`. Set `guesses` to poses at which the second run of a pair may lie
    in the first, the likeliest first. A guess places a run only if the walls allow it, and is
    confirmed if a person has `vouched` for its pair. The current runs may have begun `together`.
    """

    def __init__(self, *, align: str, rigid: bool, together: bool = False) -> None:
        self.pool = Pool()  # idle unless it is set running
        self.matches = Matches()  # as they were after the last round, or the last new link
        self._found = self.matches
        self.guesses: Mapping[RunPair, Sequence[Pose]] = {}
        self.vouched: Collection[RunPair] = ()
        self._align, self._rigid, self._together = align, rigid, together
        self._runs: dict[RunKey, Run] = {}  # as they were examined
        self._serials: dict[RunKey, int] = {}  # and the turn of that
        self._notes: dict[RunPair, _Notes] = {}
        self._index, self._turns = Index(), count(1)
        self._round: Iterator[None] | None = None
        self._generations: dict[RunKey, int] = {}
        self._idle: object = None  # the runs, held weakly, and the givens that left nothing to do
        self._tried: object = None  # the outline of the last task that changed no link

    @property
    def in_a_round(self) -> bool:
        return self._round is not None

    def has_tried(self, runs: Runs) -> bool:
        """Whether a whole round on these runs changed no link. They may have grown since."""
        return self._tried == self._outline(runs)

    def _outline(self, runs: Runs) -> object:
        finished = [ref(run) for run in runs.values() if run.finished]
        return generations_of(runs), finished, self.guesses, set(self._found.links)

    def step(self, runs: Runs, givens: Givens) -> bool:
        """Do one piece of work. False if there is none."""
        if (generations := generations_of(runs)) != self._generations:
            self._forget(generations)
        if self._round:
            if next(self._round, False) is False:
                self.matches, self._round = self._found, None
            return True
        task = {key: ref(run) for key, run in runs.items()}, givens, self.guesses
        if self._idle != task:
            self._round = self._one_round(runs, givens)
            if next(self._round, False) is False:
                self.matches, self._round, self._idle = self._found, None, task
        return self.in_a_round

    def _forget(self, generations: dict[RunKey, int]) -> None:
        """Drop what is known of runs that have gone, or whose walls have moved. After a loop
        closure the old pose is nearly right, and is kept."""
        self._generations, self._round = generations, None
        self.matches = self._found = self._found.of(generations)
        for key in self._runs.keys() - self._found.generations.keys():
            del self._runs[key], self._serials[key]
            self._index.remove(key)
        self._notes = {p: notes for p, notes in self._notes.items() if set(p) <= generations.keys()}

    def _one_round(self, runs: Runs, givens: Givens) -> Iterator[None]:
        outline = self._outline(runs)
        for key, run in runs.items():
            if key not in self._runs or has_shifted(self._runs[key], run):
                self._examine(run)
                yield
        for pair in combinations(sorted(self._found.walls), 2):
            self._take_guesses(pair)
        givens = givens._replace(tentative=True)
        everyone = place(self._found, givens._replace(out=frozenset()))
        refinements = dict(self._refinements(givens, everyone))
        misplaced = set()
        for pair, fit in self.pool.map(refinements):
            sure = everyone.tentative.keys().isdisjoint(pair)
            wrong = self._take_refinement(pair, fit, refinements[pair].func, givens.anchor, sure)
            misplaced |= {pair[1]} if wrong and pair[0].robot == pair[1].robot else set()
            yield
        # If a robot's own earlier run shows that it guessed wrongly, a map that has too little to
        # show that must not keep it there.
        for pair, link in self._found.links.items():
            if self._notes[pair].guessed and grade.slight(link) and misplaced.intersection(pair):
                self._refute(pair)
        if self._align == "search":
            for pair, match in self.pool.map(dict(self._searches(givens))):
                self._take_search(pair, match)
                yield
        self._tried = outline

    def _examine(self, run: Run) -> None:
        found, key = self._found, run.key
        self._runs[key], self._serials[key] = run, next(self._turns)
        if run.has_walls:
            self._index.put(key, run.walls)
            found = found._replace(walls={**found.walls, key: run.walls})
        else:
            self._index.remove(key)
            found = found.of({other: at for other, at in found.generations.items() if other != key})
        self._found = found._replace(generations={**found.generations, key: run.generation})

    def _refinements(
        self, givens: Givens, everyone: Placement
    ) -> Iterator[tuple[RunPair, partial[Fit]]]:
        """A pair is tried where it last lay, or else where it lies, or else where it is guessed to,
        whenever it has changed. The anchor's pairs go first, since the map waits for them."""
        starts, located = givens.starts.keys() - everyone.overruled.keys(), everyone.poses
        pairs = list(combinations(sorted(self._found.walls), 2))
        pairs.sort(key=lambda pair: givens.anchor not in pair and pair in self.guesses)
        for pair in pairs:
            notes, (a, b) = self._notes[pair], (self._runs[key].walls for key in pair)
            guesses = () if notes.refuted or pair in self._found.links else notes.guesses
            pose = notes.last or _relative(located, pair)
            if guesses and not (pose and everyone.tentative.keys().isdisjoint(pair)):
                pose = guesses[0]
            elif pose:
                guesses = [pose for one in guesses if _alike(b, pose, one)][:1]
            else:
                continue
            given = starts.issuperset(pair) and not notes.last and located.keys() >= set(pair)
            last = notes.refined
            if last and last[0] == self._state(pair) and _alike(b, pose, last[1]):
                continue
            notes.refined = self._state(pair), pose
            guesses = [one for one in guesses if align.may_meet(a, b, one, wide=False)]
            if guesses and not given:
                yield pair, partial(align.guess, a, b, guesses, rigid=self._rigid)
            elif not align.may_meet(a, b, pose, wide=given):
                self._link(pair, None, None)
            elif self._align == "off":
                yield pair, partial(align.as_it_lies, a, b, Warp(pose))
            else:
                refine: Callable[..., Fit] = align.refine if given else align.follow
                yield pair, partial(refine, a, b, pose, rigid=self._rigid)

    def _take_refinement(
        self, pair: RunPair, fit: Fit, method: object, anchor: RunKey, sure: bool
    ) -> bool:
        """`sure` is whether neither run's place is tentative. Returns whether the walls show a
        guess to be wrong."""
        held, notes = self._found.links.get(pair), self._notes[pair]
        confirmed = grade.suffices(fit)
        if method is align.guess:
            holds = notes.guessed = grade.allows(fit)
            wrong = not holds and max(fit.matched, *fit.against) > grade.LEAST
        elif method is align.refine:
            holds, wrong = grade.borne_out(fit), False
            confirmed |= grade.recognises(fit)
        elif held:  # it may differ by more than refuses a pose, or it could come and go
            holds = grade.borne_out(fit) and (grade.difference(fit) <= 1.5 or grade.crosses(fit))
            confirmed, wrong = confirmed or held.confirmed, not holds
        else:  # it must suffice, or a chance match would pass for a second witness
            holds = confirmed and sure and self._align != "off"
            wrong = bool(notes.last) and not holds
        if notes.guessed:  # this robot's own guess may be a twin, until a search has found none
            confirmed &= not (grade.slight(fit) and anchor in pair)
            confirmed |= pair in self.vouched
        if wrong:
            self._take_back(pair)
            self._refute(pair)
        link = fit._replace(confirmed=confirmed) if holds else None
        self._link(pair, link, None if holds or method is align.guess else fit)
        return not holds and bool(notes.guesses) and grade.clashes(fit)

    def _refute(self, pair: RunPair) -> None:
        """It is next tried where it lies, and searched for."""
        notes = self._notes[pair]
        notes.refuted, notes.refined, notes.searched = True, None, None
        self._link(pair, None, None)

    def _searches(self, givens: Givens) -> Iterator[tuple[RunPair, partial[grade.Match]]]:
        """The likeliest pairs of all go first, so that a run waits until one that it overlaps is
        placed, and is not laid on a look-alike."""
        links, wanted = dict(self._found.links), {}
        guessed = [pair for pair in links if self._notes[pair].guessed]
        links |= {pair: links[pair]._replace(confirmed=True) for pair in guessed}
        placement = place(self._found._replace(links=links), givens)
        placed = placement.confirmed | placement.tentative.keys()
        # Each robot checks its own guess, and tells the others what it finds.
        left_to_others = {pair for pair in guessed if givens.anchor not in pair}
        for key in sorted(self._found.walls):
            likely = self._index.likely(key)
            if key in placement.confirmed:
                others = [one for one in islice(likely, _CHECKED_IN) if likely[one] > _LIKELY]
            else:
                others = list(islice(filter(placed.__contains__, likely), _SOUGHT_IN))
            others += [one for one in likely if pair_of(key, one) in self._found.links]
            others = [one for one in others if pair_of(key, one) not in left_to_others]
            due = [one for one in others if self._is_due(pair_of(key, one))]
            if due:  # each has its turn
                other = min(due, key=lambda one: self._notes[pair_of(key, one)].turn)
                wanted[pair_of(key, other)] = likely[other]
        first = [guess for pair, guess in wanted.items() if not self._notes[pair].turn]
        for pair in sorted(wanted, key=lambda pair: -wanted[pair]):
            if self._notes[pair].turn or 2 * wanted[pair] >= max(first):
                (a, b), notes = (self._runs[key] for key in pair), self._notes[pair]
                options = {"rigid": self._rigid, "together": self._woke_together(a, b)}
                kept = [notes.last, *notes.kept] if notes.last else notes.kept
                yield pair, partial(align.search, a.walls, b.walls, kept=kept, **options)

    def _woke_together(self, *runs: Run) -> bool:
        return self._together and not any(run.finished or run.prior for run in runs)

    def _is_due(self, pair: RunPair) -> bool:
        """A twin of a place shows by walls that differ, or by a rival as the maps grow. So a link
        that a search made is searched again when twice as much wall has changed. If it is a guess,
        or rests on little, it is also whenever the maps have grown by half."""
        link, notes = self._found.links.get(pair), self._notes[pair]
        if not (link and (link.confirmed or notes.guessed)):
            return not notes.searched or notes.searched[0] != self._state(pair)
        if not notes.searched:
            return notes.guessed
        state, size, changed = notes.searched
        grown = (notes.guessed or grade.slight(link)) and self._size(pair) > 1.5 * size
        return state != self._state(pair) and (grown or sum(link.changed) > 2 * changed + _RAGGED)

    def _take_search(self, pair: RunPair, match: grade.Match) -> None:
        """Only a confirmed pose overrules a start pose or a guess. One that an earlier search had
        confirmed is taken back once it has lost its lead. A search hides no fault of a map, by
        bending it away or by taking its place from it: that is for the judge."""
        held, notes, fit = self._found.links.get(pair), self._notes[pair], match.fit
        last = held or self._found.overlaps.get(pair)
        same = last and fit and _alike(self._runs[pair[1]].walls, fit.pose, last.pose)
        leads = same and match.lead >= _KEPT
        if not (match.doubt or (same and last and not held and grade.crosses(last))):
            notes.guessed = False
            self._link(pair, fit, None)
        elif held and held.confirmed and not (notes.guessed or leads or grade.is_faulty(held)):
            self._take_back(pair)
        if not (link := self._found.links.get(pair)) and match.doubt:
            self._found = self._found._replace(doubted={**self._found.doubted, pair: match})
        notes.searched = self._state(pair), self._size(pair), sum(link.changed) if link else 0.0
        notes.kept, notes.turn = [one.pose for one in (fit, match.rival) if one], next(self._turns)

    def _take_back(self, pair: RunPair) -> None:
        """With the links of its runs that were only found where they then lay."""
        links = self._found.links
        for other in [other for other in links if pair in links and set(other) & set(pair)]:
            notes = self._notes[other]
            if other == pair or not (notes.searched or notes.guessed):
                notes.refined = None
                self._link(other, None, None)

    def _link(self, pair: RunPair, link: Fit | None, overlap: Fit | None) -> None:
        found, notes = self._found, self._notes[pair]
        link = link if link and link.points.size else None  # which would hold a map by nothing
        notes.last, notes.guessed = link.pose if link else None, notes.guessed and bool(link)
        if link:
            notes.refined = self._state(pair), link.pose
            self._found = found._replace(doubted=_with(found.doubted, pair, None))
        if link or overlap or pair in found.links or pair in found.overlaps:
            links, overlaps = _with(found.links, pair, link), _with(found.overlaps, pair, overlap)
            self._found = self._found._replace(links=links, overlaps=overlaps)
        if bool(link) != (pair in found.links):
            self.matches = self._found

    def _take_guesses(self, pair: RunPair) -> None:
        """A new guess takes the place of a link that rests on little wall."""
        notes, guesses = self._notes.setdefault(pair, _Notes()), self.guesses.get(pair, ())
        if guesses != notes.guesses:
            link, walls = self._found.links.get(pair), self._runs[pair[1]].walls
            if not link:
                notes.refined = None
            elif guesses and grade.slight(link) and not _alike(walls, link.pose, guesses[0]):
                self._refute(pair)
            notes.guesses, notes.refuted = guesses, False

    def _state(self, pair: RunPair) -> object:
        return tuple(self._serials[key] for key in pair)

    def _size(self, pair: RunPair) -> float:
        return math.prod(self._runs[key].walls.length for key in pair)


def _with(table: Mapping[RunPair, _T], pair: RunPair, value: _T | None) -> dict[RunPair, _T]:
    return {**table, pair: value} if value else {p: one for p, one in table.items() if p != pair}


def _alike(walls: Walls, pose: Pose, other: Pose) -> bool:
    return displacement(walls.points[:32], pose, other) < grade.DISTINCT


def _relative(poses: Mapping[RunKey, Pose], pair: RunPair) -> Pose | None:
    a, b = poses.get(pair[0]), poses.get(pair[1])
    return a.inverse().compose(b) if a and b else None

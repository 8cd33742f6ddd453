"""How a `live` robot finds out that its own sensor lies, and that it has been repaired."""

from collections.abc import Sequence

import numpy as np

from ..grid.cells import NOTHING, UNKNOWN, WALL, Array, Box, Grid
from ..grid.masks import dilated
from .timekeeper import Older
from .vote.compare import DISPLACED, Comparison, Record, View
from .vote.judge import exclude_contradicted, hearings, outvoted
from .vote.tally import Ballot, Seen
from .vote.timeline import plausible, without
from .vote.tolerance import Tolerance

_HEARING = 3  # rounds for which the neighbours' readings must say the same
_SETTLED = 25  # rounds after which the team's estimate holds nothing stale (16 hops, then the clip)


class SelfTrust:
    """Compares a robot's readings with its neighbours' and with the team's estimate."""

    def __init__(self, tolerance: Tolerance, patience: int, older: Older) -> None:
        self._tolerance, self._older = tolerance, older
        self._stale = patience + _SETTLED  # a silent neighbour's last frame counts for `patience`
        self.charge = ""  # why the sensor is distrusted; empty while it is trusted
        self._case: Record | None = None
        self._rounds = 0  # since the last change of mind
        self._against = 0  # rounds in a row that the neighbours' readings speak for a change
        self._blank = 0  # rounds in a row that every neighbour, too, has withheld its readings
        self._outvoted = 0  # rounds in a row that the team's estimate contradicts the readings

    @property
    def undecided(self) -> bool:
        """Whether another round could change the verdict, though nothing else changes."""
        return bool(
            self._against
            or self._outvoted
            or self._blank
            or (self.charge and self._rounds <= _SETTLED)
        )

    def review(
        self,
        readings: Grid,
        witnesses: Sequence[Grid],
        silences: Sequence[int],
        team: Grid,
        votes: Grid,
        seen: Seen | None,
        *,
        news: bool,
    ) -> None:
        """Hear one round's evidence.

        `silences` are the rounds since each witness was heard; `votes` counts who vouches for each
        cell of `team`; `seen` dates the readings and then the witnesses; `news` is whether any of
        them changed.
        """
        self._rounds += 1
        if not readings.box.size:
            self._against = self._outvoted = 0
            return
        around = self._around(readings)
        levels, support = team.on(around).cells, votes.on(around).cells
        if self.charge:
            vouched = np.where(support > 0, levels, np.int8(UNKNOWN))
            self._against = (
                self._against + 1 if self._borne_out(readings, witnesses, vouched) else 0
            )
            if self._against >= _HEARING:
                self._decide("")
        else:
            if news or self._rounds == 1:
                self._case = self._nearby(readings, witnesses, seen)
            nearby = self._case
            # A robot with a single neighbour has only the team's estimate to go by.
            afar = self._afar(readings.on(around), levels, support)
            self._against = self._against + 1 if nearby else 0
            self._outvoted = self._outvoted + 1 if afar else 0
            # A witness that has since fallen silent may have read a world that is no longer so.
            since = [
                w if n < self._against else NOTHING
                for w, n in zip(witnesses, silences, strict=True)
            ]
            proven = self._against >= _HEARING and self._nearby(readings, since, seen)
            if proven or self._outvoted >= self._stale:
                self._decide(f"own sensor {nearby or afar}")

    def note_blank(self, *, blank: bool) -> None:
        """A team in which everybody distrusts itself has no witness left, and so starts afresh."""
        self._blank = self._blank + 1 if blank and self.charge else 0
        if self._blank >= _SETTLED:
            self._decide("")

    def _decide(self, charge: str) -> None:
        self.charge = charge
        self._rounds = self._against = self._outvoted = 0

    def _ballot(self, readings: Grid, others: Sequence[Grid], seen: Seen | None = None) -> Ballot:
        return Ballot([readings, *others], self._around(readings), self._tolerance.reach, seen=seen)

    def _around(self, readings: Grid) -> Box:
        """Others may draw our outermost walls beyond the edge of our readings."""
        return readings.box.dilated(self._tolerance.cells(DISPLACED) + self._tolerance.reach)

    def _nearby(
        self, readings: Grid, witnesses: Sequence[Grid], seen: Seen | None
    ) -> Record | None:
        """The case against us in the neighbours' readings, once worse robots are excluded."""
        if len(witnesses) < 2:
            return None
        ballot = self._ballot(readings, witnesses, seen)
        if not outvoted(ballot, [0], self._tolerance):
            return None
        return exclude_contradicted(ballot, self._tolerance).get(0)

    def _afar(self, readings: Grid, team: Array, votes: Array) -> Record | None:
        """The case against us in the team's estimate.

        It takes two votes to deny a reading and one to bear it out, or a liar could choose the
        few cells that are judged: those where it joins another robot's misreadings.
        """
        mine, tolerance = readings.cells, self._tolerance
        denied = (votes >= 2) & (mine >= 0) & (np.abs(mine - team) > tolerance.levels)
        if np.count_nonzero(denied) <= tolerance.least:
            return None
        judged = (votes >= 2) | ((team >= WALL) == (mine >= WALL))
        levels = np.where(judged, team, np.int8(UNKNOWN))
        theirs = View(readings.box, levels, dilated(team >= WALL, tolerance.reach))
        pair = Comparison(View.of(readings, tolerance.reach), theirs, tolerance)
        if not pair.record.guilty or pair.misaligned:
            return None
        ahead = pair.denied & (
            votes < 2 + self._older(Grid(readings.box, pair.denied), mine >= WALL)
        )
        if ahead.any() and plausible(readings, ahead, tolerance):
            pair = Comparison(View.of(without(readings, ahead), tolerance.reach), theirs, tolerance)
        return pair.record if pair.record.guilty else None

    def _borne_out(self, readings: Grid, witnesses: Sequence[Grid], team: Array) -> bool:
        others = list(witnesses)
        if self._rounds >= _SETTLED:  # the estimate stands in for observers that are out of reach
            unseen = (Ballot(others, self._around(readings)).votes < 0).all(axis=0)
            levels = np.where(unseen, team, np.int8(UNKNOWN))
            others.append(Grid(self._around(readings), levels))
        ballot = self._ballot(readings, others)
        ballot.exclude(0)
        return hearings(ballot, [0], self._tolerance)[0].clear

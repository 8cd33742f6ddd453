"""The origins that were found out, until they earn their trust back."""

from collections.abc import Sequence
from typing import NamedTuple

from ..grid.cells import Grid
from .vote.compare import Record
from .vote.judge import exclude_contradicted, hearings
from .vote.tally import Ballot
from .vote.tolerance import Tolerance

_REMEMBERED = 1024  # without a roster there is no end of names


class _Conviction(NamedTuple):
    record: Record
    evidence: int  # a hash of the patch that it was found guilty on
    when: int


class Blacklist:
    """Neither time, nor silence, nor a patch of a place that nobody else sees clears an origin."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self._convictions: dict[str, _Conviction] = {}

    def reasons(self) -> dict[str, str]:
        return {name: str(conviction.record) for name, conviction in self._convictions.items()}

    def forget(self, name: str) -> None:
        self._convictions.pop(name, None)

    def lapse(self, name: str, before: int) -> None:
        """Drop an old conviction. A robot that is left alone has only its own sensor to go by."""
        if name in self._convictions and self._convictions[name].when < before:
            del self._convictions[name]

    def judge(self, ballot: Ballot, names: Sequence[str], now: int) -> None:
        """Exclude the patches that are contradicted, or whose origin was and is not cleared."""
        guilty = exclude_contradicted(ballot, self._tolerance)
        suspects = [
            i for i, name in enumerate(names) if name in self._convictions and i not in guilty
        ]
        for index in suspects:
            ballot.exclude(index)
        for index, record in hearings(ballot, suspects, self._tolerance).items():
            if _clears(record, ballot.parts[index], self._convictions[names[index]]):
                ballot.restore(index)
                del self._convictions[names[index]]
        for index, record in guilty.items():
            if names[index] in self._convictions or len(self._convictions) < _REMEMBERED:
                self._convictions[names[index]] = _Conviction(
                    record, _hash(ballot.parts[index]), now
                )


def _clears(record: Record, patch: Grid, conviction: _Conviction) -> bool:
    """A wall eraser must agree on walls, unless the very patch that convicted it is borne out."""
    erased = conviction.record.erased > conviction.record.filled
    return record.clear and (
        not erased or record.walls > record.least or _hash(patch) == conviction.evidence
    )


def _hash(patch: Grid) -> int:
    return hash((patch.box, patch.cells.tobytes()))

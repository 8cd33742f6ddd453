"""The ages of a `live` or `relay` robot's readings, and of those that it hears of.

A robot that never moves has all its patch in view, as the paper's do, and need not say so. One
whose patch moves or grows sends notes. If none comes from it, its readings have no age.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ..grid.ages import IN_VIEW, NO_AGE, UNDATED, Ages, block_side, pooled
from ..grid.cells import NOTHING, Array, Box, Grid
from ..grid.masks import marked_cells
from ..peers.flood import Flood
from ..voting.dating import Changes, Views
from ..voting.tolerance import SAME_MOMENT
from ..wire.ages import AgeNote, AgeNotes
from ..wire.frame import Checker, Signer
from .tuning import Tuning
from .vote.tally import Seen

_EVERY = 2.0  # seconds between notes
_MOVED = 0.5  # metres from where it was first, which is more than a still robot's pose wanders

Older = Callable[[Grid, Array], Array]  # as `Timekeeper.older`


class Timekeeper:
    def __init__(self, tuning: Tuning, signer: Signer, checker: Checker) -> None:
        self._signer, self._rate, self._resolution = signer, tuning.rate, signer.resolution
        self._period = max(1, round(_EVERY * tuning.rate))
        self._lifetime = max(
            round(tuning.lifetime * tuning.rate), tuning.patience, 3 * self._period
        )
        self.flood = Flood(signer.name, checker, self._lifetime)
        self._views = Views(tuning.view_range)
        self._changes: Changes | None = None  # once it has moved
        self._own: Ages | None = None
        self._readings, self._first, self._at = NOTHING, 0j, 0j
        self._boxes: dict[str, tuple[Box, int]] = {}  # of each patch, and until when that is new
        self._read: dict[str, tuple[object, Ages]] = {}  # each note as it was last decoded
        self._round, self._noted = 0, -self._period

    @property
    def version(self) -> int:
        """Rises when the ages have changed, and at least once in a period if any are finite."""
        moving = self.flood.held or any(until > self._round for _, until in self._boxes.values())
        return self.flood.version + (self._round // self._period if moving else 0)

    def measure(self, readings: Grid, window: Box) -> None:
        resolution, now = self._resolution, self._round / self._rate
        self._at = complex(window.centre[1] + 0.5, window.centre[0] + 0.5) * resolution
        self._first = self._first if self._readings.box.size else self._at
        if not self._changes and abs(self._at - self._first) > _MOVED:
            self._changes = Changes.of(self._readings, resolution, self._everywhere(now))
        row, col, height, width = window.dilated(window.height // 2)
        low = complex(col, row) * resolution
        self.flood.region = low, low + complex(width, height) * resolution
        self._readings = readings
        self._is_moving(self._signer.name, readings.box)
        if self._changes:
            self._changes = self._changes.read(readings, now)
            self._look()

    def step(self, now: int, neighbours: list[str]) -> None:
        self._round = now
        self.flood.step(now, neighbours)

    def send(self, sequence: int, *, speaking: bool) -> AgeNotes | None:
        moving = self._changes or self._is_moving(self._signer.name, self._readings.box)
        if moving and self._round - self._noted >= self._period:
            self._look()
            ages, now = self._own or self._everywhere(IN_VIEW), self._round / self._rate
            self.flood.put(AgeNote.sign(ages, now, self._signer, sequence))
            self._noted = self._round
        return self.flood.send(speaking=speaking)

    def seen(self, patches: Mapping[str, Grid]) -> Seen | None:
        """For a ballot of these patches; none if all of them are wholly in view."""
        self._boxes = {
            n: b for n, b in self._boxes.items() if n in patches or n == self._signer.name
        }
        ages = [self._ages(name, patch.box) for name, patch in patches.items()]

        def seen(index: int, rows: Array, cols: Array, wall: Array) -> Array:
            return self._at_cells(ages[index], rows, cols, wall)

        return seen if any(ages) else None

    def older(self, cells: Grid, wall: Array) -> Array:
        """On the marked cells, how many robots are known to have older readings than this one's,
        which has these walls."""
        counts = np.zeros(cells.box.shape, np.uint8)
        others = self.flood.held.keys() - {self._signer.name}
        if others and cells.cells.any():
            rows, cols = marked_cells(cells.cells)
            wall, rows, cols = wall[rows, cols], rows + cells.box.row, cols + cells.box.col
            mine = self._at_cells(self._own, rows, cols, wall)
            theirs = np.array(
                [self._at_cells(self._noted_by(n), rows, cols, ~wall) for n in others]
            )
            counts[cells.cells] = (
                ((theirs > NO_AGE) & (mine > theirs + SAME_MOMENT)).sum(axis=0).clip(0, 99)
            )
        return counts

    def _ages(self, name: str, box: Box) -> Ages | None:
        moving = self._is_moving(name, box)
        if name == self._signer.name:
            return self._own
        return self._noted_by(name) if name in self.flood.held else UNDATED if moving else None

    def _noted_by(self, name: str) -> Ages:
        note, came = self.flood.held[name]
        key = note.serial, self._round - came <= 2.5 * self._period  # whether its view still holds
        if name not in self._read or self._read[name][0] != key:
            ages = note.ages(came / self._rate)
            self._read = {n: one for n, one in self._read.items() if n in self.flood.held}
            self._read[name] = key, ages if key[1] else ages.until(came / self._rate)
        return self._read[name][1]

    def _at_cells(self, ages: Ages | None, rows: Array, cols: Array, wall: Array) -> Array:
        if ages is None:
            return np.full(rows.shape, IN_VIEW)
        return ages.at((cols + 0.5 + 1j * (rows + 0.5)) * self._resolution, wall)

    def _is_moving(self, name: str, box: Box) -> bool:
        """Whether a robot's patch has moved or grown within a lifetime."""
        last, until = self._boxes.get(name, (box, 0))
        if box.size:
            until = self._round + self._lifetime if box != last else until
            self._boxes[name] = box, until
        return until > self._round

    def _everywhere(self, time: float) -> Ages:
        side = block_side(self._resolution)
        box, levels = pooled(self._readings, side, np.maximum)
        return Ages.of(Grid(box, levels >= 0), time, side * self._resolution)

    def _look(self) -> None:
        if changes := self._changes:
            now = self._round / self._rate
            self._views.look(changes.patch, self._resolution, self._at, now, now)
            self._own = changes.with_views(self._views.ages)

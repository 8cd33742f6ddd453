"""Will this team hold? The paper's conditions, cell by cell."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import compress
from typing import Any

import numpy as np

from ...estimators.theorem import cell_resilience
from ...grid.cells import Array, Box, Grid
from .coverage import groups, observers

_LISTED = 100_000  # cells named in each list of the JSON report


@dataclass(frozen=True)
class Verdict:
    """Masks and counts over the field. `cells` marks those that are part of it."""

    cells: Array
    honest: Array
    compromised: Array
    disconnected: Array
    weakest_cell: tuple[int, int] | None
    smallest_capture: list[int]

    @property
    def unobserved(self) -> Array:
        return np.asarray(self.cells & (self.honest + self.compromised == 0))

    @property
    def outvoted(self) -> Array:
        """Observed cells without a strict honest majority."""
        return np.asarray(self.cells & (self.compromised > 0) & (self.compromised >= self.honest))

    @property
    def tolerance(self) -> Array:
        """How many of a cell's observers may be compromised; -1 if it has none."""
        return np.asarray((self.honest + self.compromised - 1) // 2)

    @property
    def holds(self) -> bool:
        faults = self.unobserved | self.outvoted | self.disconnected
        return bool(self.cells.any() and not faults.any())

    def as_json(self) -> dict[str, Any]:
        report: dict[str, Any] = {"version": 1, "holds": self.holds, "cells": int(self.cells.sum())}
        tied = self.outvoted & (self.compromised == self.honest)
        masks = {"unobserved": self.unobserved, "disconnected": self.disconnected}
        for name, mask in (masks | {"outvoted": self.outvoted, "tied": tied}).items():
            report[name] = {"count": int(mask.sum()), "cells": np.argwhere(mask)[:_LISTED].tolist()}
        stands = np.bincount(self.tolerance[self.cells & ~self.unobserved])
        report["cells_by_tolerance"] = {str(k): int(n) for k, n in enumerate(stands) if n}
        report["smallest_capture"] = {"robots": self.smallest_capture, "cell": self.weakest_cell}
        theorem = cell_resilience(self.honest[self.cells], self.compromised[self.cells])
        report["theorem"] = asdict(theorem) | {"holds": theorem.holds}
        return report

    def in_words(self) -> str:
        report = self.as_json()
        lines = [f"The team {'holds' if self.holds else 'does not hold'}."]
        for name, meaning in (
            ("unobserved", "that nobody observes"),
            ("disconnected", "whose interested robots are not connected"),
            ("outvoted", "without an honest majority"),
        ):
            count, listed = report[name]["count"], report[name]["cells"]
            example = f", such as (row, column) {tuple(listed[0])}" if count else ""
            lines.append(f"Cells {meaning}: {count:,} of {report['cells']:,}{example}.")
        stands = ", ".join(f"{k}: {n:,} cells" for k, n in report["cells_by_tolerance"].items())
        lines.append(f"Compromised observers that a cell can stand: {stands or 'none'}.")
        if self.weakest_cell:
            lines.append(
                f"Smallest capture: robots {self.smallest_capture} end the honest majority "
                f"at {self.weakest_cell}."
            )
        theorem = report["theorem"]
        lines.append(
            f"The theorem's whole-field condition {'is' if theorem['holds'] else 'is not'} met: "
            f"smallest eigenvalue {theorem['smallest_eigenvalue']:g}, "
            f"Delta {theorem['delta_upper']:.1f}. It is sufficient, not necessary; "
            "the per-cell majority decides."
        )
        return "\n".join(lines)


def assess(
    cells: Array, patches: Sequence[Grid], windows: Sequence[Box], edges: Array, bad: Array
) -> Verdict:
    """Judge a team from each robot's patch (levels) and window, its links, and who is `bad`."""
    field = Box(0, 0, *cells.shape)
    compromised = observers(compress(patches, bad), field)
    everyone = observers(patches, field)
    disconnected = cells & (groups(windows, edges, field) > 1)
    weakest, capture = None, []
    observed = cells & (everyone > 0)
    if observed.any():
        row, col = np.argwhere(observed & (everyone == everyone[observed].min()))[0].tolist()
        cell = Box(row, col, 1, 1)
        readers = [n for n, patch in enumerate(patches) if (patch.cropped(cell).cells >= 0).any()]
        weakest, capture = (row, col), readers[: (len(readers) + 1) // 2]
    return Verdict(cells, everyone - compromised, compromised, disconnected, weakest, capture)

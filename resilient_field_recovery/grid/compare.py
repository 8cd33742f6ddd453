"""How far estimates are from the truth. All grids here hold values."""

from collections.abc import Iterable

import numpy as np

from .cells import Array, Grid, to_levels, trinary


def rmse(estimate: Grid, truth: Grid) -> float:
    """Over the cells of the window that both know; 0 if there are none."""
    here, there = estimate.box.shared(truth.box)
    error = (estimate.cells[here] - truth.cells[there]).ravel()
    error = error[~np.isnan(error)].astype(float)
    return float(np.sqrt(np.square(error).mean())) if error.size else 0.0


def misclassified(estimate: Array, truth: Array) -> Array:
    """The cells that both know, and that one calls a wall and the other free."""
    mine, right = trinary(to_levels(estimate)), trinary(to_levels(truth))
    return np.asarray((mine >= 0) & (right >= 0) & (mine != right))


def worst_values(estimates: Iterable[Grid], truth: Grid) -> Array:
    """For each cell, the estimate that is farthest from the truth; NaN where there is none."""
    worst = np.full(truth.box.shape, np.nan, np.float32)
    largest = np.full(truth.box.shape, -1, np.float32)
    for estimate in estimates:
        here, there = estimate.box.shared(truth.box)
        error = np.abs(estimate.cells[here] - truth.cells[there])
        worse = error > largest[there]
        np.copyto(largest[there], error, where=worse)
        np.copyto(worst[there], estimate.cells[here], where=worse)
    return worst

"""How right a map is after many days, and how far its frame has moved."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from resilient_field_recovery.grid.cells import WALL, Array, Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, box_around, resample

from .atlas_days import Bend
from .gate_scores import Figures, Reference, mean_of
from .merge_maps import CELL

_WINDOW, _FARTHEST = 120, 10  # cells: the side of a square whose shift is found, and the most shift


def shifts(first: Raster, now: Raster, fixed: Array) -> list[float]:
    """The metres by which the walls of each square have moved, by normalised correlation. What is
    not near one of the `fixed` points is furniture, and is left out."""
    box, found = box_around(first, CELL), []
    cells = np.column_stack([fixed.imag, fixed.real]) / CELL - box[:2]
    on_walls = np.histogram2d(*cells.T, [np.arange(side + 1) for side in box.shape])[0] > 0
    near = ndimage.distance_transform_edt(~on_walls) <= _FARTHEST
    old, new = (
        ndimage.gaussian_filter(1.0 * (resample(one, box, CELL).cells >= WALL) * near, 1.5)
        for one in (first, now)
    )
    for row in range(0, box.height - _WINDOW, _WINDOW // 2):
        for col in range(0, box.width - _WINDOW, _WINDOW // 2):
            square = Box(row, col, _WINDOW, _WINDOW)
            inner = old[square.dilated(-_FARTHEST).within(Box(0, 0, *old.shape))]
            slopes = np.reshape(np.gradient(inner), (2, -1))
            if np.linalg.eigvalsh(slopes @ slopes.T)[0] > 5:  # some 5 m of wall across any way
                outer = new[square.within(Box(0, 0, *old.shape))]
                weight = signal.correlate(outer**2, np.ones_like(inner), "valid")
                scores = signal.correlate(outer, inner, "valid") / np.sqrt(weight.clip(1e-9))
                scores = ndimage.zoom(scores, 101 / 21)
                peak = np.array(np.unravel_index(scores.argmax(), scores.shape))
                found.append(float(np.hypot(*(peak - 50))) * CELL / 5)
    return found


def scores(
    truth: Array, maps: Sequence[Raster], carries: Sequence[Bend], label: str = ""
) -> Figures:
    """The means over these maps. Each of `carries` takes true points to a map's frame."""
    reference = Reference(Raster(truth, CELL, Pose()))
    shares = mean_of(list(map(reference.score, maps, carries)))
    cells = float(np.mean([(one.levels >= WALL).sum() for one in maps]))
    return {f"{label}{name}, %": 100 * share for name, share in shares.items()} | {
        f"{label}wall cells": cells
    }


def moves(plan: Array, first: Raster, carry: Bend, maps: Sequence[Raster]) -> Figures:
    """How far these saved maps lie from the first, into whose frame `carry` takes the plan."""
    rows, cols = np.nonzero(plan >= WALL)
    fixed = carry((cols + 0.5 + 1j * (rows + 0.5)) * CELL)
    moved = 100 * np.concatenate([shifts(first, one, fixed) for one in maps])
    return {
        f"frame moved, cm, {share}%": float(np.percentile(moved, share)) for share in (50, 90, 100)
    }

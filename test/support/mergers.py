"""Parts of one office for a `Merger`, and how far its result is from the truth."""

import pytest

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.resample import resample

from support.buildings import (
    CELL,
    FRAMES,
    off,
    office,
    seen,
)

PLAN = office()
TRUE = dict(zip("abcdl", FRAMES, strict=True))
EITHER = pytest.mark.parametrize("own", ["a", ""], ids=["own map", "no own map"])


def part(name, left=-1, right=99, plan=PLAN):
    return {name: seen(plan, left, right, TRUE[name])}


def merged(merger, rasters, steps=200):
    """Work until it rests, as a node does: with a drawing after every step."""
    for name, raster in rasters.items():
        merger.atlas.update(name, raster)
    for _ in range(steps):
        if not (merger.draw() | merger.match()):
            return merger.merged
    raise AssertionError("it never rests")


def worst(result, names):
    return max(off(result.poses[name], TRUE[name]) for name in names)


def on(plan, result):
    return resample(result.raster, Box(0, 0, *plan.shape), CELL).cells

"""A drawing that votes only where something has changed, against one that starts afresh."""

import numpy as np
import pytest

from resilient_field_recovery.grid.ages import Ages
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import Warp
from resilient_field_recovery.merging.canvas import Canvas
from resilient_field_recovery.merging.merger import Merger

from support.buildings import FRAMES, bent, drift, office, seen, striped

STARTS = dict(zip("abcl", FRAMES, strict=False))


def scribbled(raster, rng):
    (row, col), (height, width) = rng.integers(40, 130, 2), rng.integers(2, 16, 2)
    levels = raster.levels.copy()
    levels[row : row + height, col : col + width] = rng.choice([-1, 0, 100, 100])
    return type(raster)(levels, raster.resolution, raster.origin)


def started(maps, ages):
    merger = Merger(STARTS, own="a", search=False, rigid=True)
    for name, raster in maps.items():
        merger.update(name, raster)
    merger.observe(ages, {})
    merger.finish()
    return merger


@pytest.mark.parametrize("seed", range(2))
def test_a_provisional_map_is_the_one_that_a_thorough_vote_gives(seed):
    rng, plan = np.random.default_rng(seed), office(seed)
    maps = {
        name: seen(striped(plan) if name == "l" else plan, frame=STARTS[name]) for name in STARTS
    }
    ages = dict.fromkeys(maps, Ages(Grid.at(-80, -80, np.zeros((160, 160))), 0.4))
    quick, thorough = started(maps, ages), started(maps, ages)
    assert "l" not in quick.merged.used
    for step in range(8):
        name = rng.choice(list("abc"))
        maps[name] = scribbled(maps[name], rng)
        row, col = (
            np.array(maps[name].origin[1::-1]) // 0.4 + 80 + rng.integers(10, 25, 2)
        ).astype(int)
        times = ages[name].times.cells.copy()
        times[row : row + 8, col : col + 8] = 10 * step
        ages = ages | {name: Ages(Grid.at(-80, -80, times), 0.4)}
        for merger in (quick, thorough):
            merger.update(name, maps[name])
            merger.observe(ages, {})
            merger.draw(thorough=merger is thorough)
        assert quick.merged.raster.same(thorough.merged.raster)
    assert quick.provisional and not quick.draw(thorough=False)
    assert quick.draw() and not quick.provisional and not quick.draw()


def test_new_ages_call_for_a_vote_only_where_maps_differ():
    plan, crate = office(), office()
    crate[20:28, 20:28] = 100
    maps = {n: seen(plan if n == "c" else crate, frame=STARTS[n]) for n in "bc"}
    ages = dict.fromkeys("abc", Ages(Grid.at(-80, -80, np.zeros((160, 160))), 0.4))
    merger = started({"a": seen(plan)} | maps, ages)
    for x, voted in (15.0, False), (2.4, True):
        times = ages["a"].times.cells.copy()
        times[80:92, 80 + round(x / 0.4) - 4 : 80 + round(x / 0.4) + 4] = 99
        merger.observe(ages | {"a": Ages(Grid.at(-80, -80, times), 0.4)}, {})
        assert merger.draw(thorough=False) and merger.provisional == voted


def test_a_change_to_much_of_a_map_is_judged_at_once():
    merger = started({name: seen(office(), frame=STARTS[name]) for name in "abl"}, None)
    merger.update("l", seen(striped(office()), frame=STARTS["l"]))
    merger.draw(thorough=False)
    assert "l" in merger.merged.flagged


@pytest.mark.parametrize("cell", [0.05, 0.1, 0.2])
@pytest.mark.parametrize("bend", [False, True])
def test_a_map_that_is_touched_up_is_drawn_as_a_new_one_would_be(cell, bend):
    rng, own = np.random.default_rng(0), seen(office())
    other, warp = seen(office(), frame=FRAMES[1], cell=cell), Warp(FRAMES[1])
    if bend:
        merger = Merger({}, own="a")
        merger.update("a", own), merger.update("b", bent(office(), drift(0.6), frame=FRAMES[1]))
        merger.finish()
        warp = merger.merged.warps["b"]
        assert warp.grid
    canvas, warps = Canvas(), {"a": Warp(Pose()), "b": warp}
    for _ in range(8):
        other = scribbled(other, rng)
        kept, new = (
            c.patches({"a": own, "b": other}, warps, own=True)[0]["b"] for c in (canvas, Canvas())
        )
        box = new.box.dilated(3)
        assert (kept.on(box).cells != new.on(box).cells).mean() <= 0.002 * bend

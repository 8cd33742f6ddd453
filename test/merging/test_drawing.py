"""A drawing that is redone only where something has changed, against one that starts afresh."""

import numpy as np
import pytest

from resilient_field_recovery.grid.ages import Ages
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import Warp
from resilient_field_recovery.merging import drawing
from resilient_field_recovery.merging.atlas import Atlas
from resilient_field_recovery.merging.canvas import Canvas
from resilient_field_recovery.merging.merger import Merger

from support.buildings import FRAMES, bent, drift, level_at, office, seen, striped
from support.rooms import painted

STARTS = dict(zip("abcl", FRAMES, strict=False))


def scribbled(raster, rng):
    (row, col), (height, width) = rng.integers(40, 130, 2), rng.integers(2, 16, 2)
    levels = raster.levels.copy()
    levels[row : row + height, col : col + width] = rng.choice([-1, 0, 100, 100])
    return type(raster)(levels, raster.resolution, raster.origin)


def started(maps, ages):
    merger = Merger(STARTS, own="a", align="off", rigid=True, own_walls="vote")
    for name, raster in maps.items():
        merger.atlas.update(name, raster)
    merger.observe(ages, {})
    merger.finish()
    return merger


@pytest.mark.parametrize("seed", range(2))
def test_a_map_that_is_redrawn_in_parts_is_the_one_that_a_new_merger_draws(seed):
    rng, plan = np.random.default_rng(seed), office(seed)
    maps = {
        name: seen(striped(plan) if name == "l" else plan, frame=STARTS[name]) for name in STARTS
    }
    ages = dict.fromkeys(maps, Ages(Grid.at(-80, -80, np.zeros((160, 160))), 0.4))
    quick = started(maps, ages)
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
        quick.atlas.update(name, maps[name])
        quick.observe(ages, {})
        quick.draw(thorough=False)
    afresh = started(maps, ages)
    assert quick.merged.raster.known_part().same(afresh.merged.raster.known_part())
    assert quick.provisional and not quick.draw(thorough=False)
    assert quick.draw() and not quick.provisional and not quick.draw()


def test_a_small_change_is_voted_on_only_where_it_is(monkeypatch):
    plan, boxes, vote = np.tile(office(), (4, 4)), [], drawing.vote
    merger = started({name: seen(plan, frame=STARTS[name]) for name in "ab"}, {})
    monkeypatch.setattr(drawing, "vote", lambda *a: boxes.append(a[1]) or vote(*a))
    merger.atlas.update("a", seen(painted(plan, np.s_[20:28, 20:28], 100)))
    assert merger.draw(thorough=False) and 0 < sum(box.size for box in boxes) < plan.size / 50


def test_a_map_that_loses_much_floor_at_once_is_judged_at_once():
    merger = started({name: seen(office(), frame=STARTS[name]) for name in "abl"}, {})
    false = striped(office()) | np.roll(striped(office()), 7, 1)
    merger.atlas.update("l", seen(false, frame=STARTS["l"]))
    merger.draw(thorough=False)
    assert "l" in merger.merged.distrusted


@pytest.mark.parametrize("cell", [0.05, 0.1, 0.2])
@pytest.mark.parametrize("bend", [False, True])
def test_a_map_that_is_touched_up_is_resampled_as_a_new_one_would_be(cell, bend):
    rng, atlas = np.random.default_rng(0), Atlas("a", live=True)
    other, warp = seen(office(), frame=FRAMES[1], cell=cell), Warp(FRAMES[1])
    if bend:
        merger = Merger({}, own="a")
        merger.atlas.update("a", seen(office()))
        merger.atlas.update("b", bent(office(), drift(0.6), frame=FRAMES[1]))
        merger.finish()
        warp = merger.merged.warps["b"]
        assert warp.grid
    canvas, warps = Canvas(), {atlas.update("a", seen(office())).key: Warp(Pose()), ("b", 1): warp}
    for _ in range(8):
        atlas.update("b", other := scribbled(other, rng))
        kept, new = (c.layers(atlas.runs, warps, "a")[0]["b", 1] for c in (canvas, Canvas()))
        box = new.cells.box.dilated(3)
        assert (kept.cells.on(box).cells != new.cells.on(box).cells).mean() <= 0.002 * bend
        assert (kept.outline.on(new.outline.box).cells != new.outline.cells).mean() <= 0.004 * bend


def test_the_own_newest_map_is_on_top_without_a_drawing():
    pallet, plan = np.s_[20:28, 20:28], office()
    merger = started({"a": seen(plan, right=12), "b": seen(plan, frame=STARTS["b"])}, {})
    for own, level in (painted(plan, pallet, 100), 100), (painted(plan, pallet, 0), 0):
        merger.atlas.update("a", seen(own, right=12))
        assert level_at(merger.merged.raster, 2.4, 2.4) == level
        assert level_at(merger.merged.raster, 24.1, 5) == 100


def test_a_window_is_the_square_round_the_robot_and_the_whole_map_can_still_be_saved():
    merger, plan = Merger({}, own="a", robot_radius=0, window=6.0), office()
    merger.atlas.update("a", Raster(plan, 0.1, Pose()))
    origins = []
    for x in 10.0, 10.5, 12.0:
        merger.overlay.position = complex(x, 8)
        raster = merger.merged.raster
        origins.append(col := round(raster.origin.x / 0.1))
        assert np.array_equal(raster.levels, plan[50:110, col : col + 60])
    assert origins == [70, 70, 90] and np.array_equal(merger.overlay.whole().levels, plan)


@pytest.mark.parametrize("who", "ab")
def test_ten_metres_of_new_ground_change_the_size_at_most_three_times(who):
    frames = {"a": Pose(), "b": Pose(0, 0, 0.7)}
    merger, sizes = Merger(frames, own="a", align="off", robot_radius=0), set()
    for step in range(21):
        for name in "ab":
            merger.atlas.update(
                name, seen(office(), -1, 12 + step / 2 * (name == who), frames[name])
            )
        merger.finish()
        sizes.add((merger.merged.raster.levels.shape, merger.merged.raster.origin))
    assert len(sizes) <= 4 and level_at(merger.merged.raster, 21.5, 0.1) == 100


def test_the_room_that_a_map_has_to_grow_in_is_not_saved():
    merger, plan = Merger({}, own="a", robot_radius=0), office()
    for width in 100, 110:
        merger.atlas.update("a", Raster(plan[:, :width], 0.1, Pose()))
        published = merger.merged.raster
    assert published.levels.shape[1] > 150
    assert np.array_equal(merger.overlay.whole().levels, plan[:, :110])

"""One map's pose in another's frame: found where the walls prove it, and refused elsewhere."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.registration import align, grade
from resilient_field_recovery.registration.walls import find_walls

from support.buildings import CELL, FRAMES, furnished, off, office, room, seen


def search(fixed, moving):
    return align.search(find_walls(fixed), find_walls(moving))


def refusal(fixed, moving):
    match = search(fixed, moving)
    return "" if match.placed else match.doubt


def assert_placed(verdict, frame, metres=0.05):
    assert not verdict.doubt
    assert off(verdict.fit.pose, frame) < metres


@pytest.mark.parametrize("seed", range(4))
def test_any_heading_offset_and_resolution(seed):
    rng, plan = np.random.default_rng(seed), office(seed)
    frame = Pose(*rng.uniform(-500, 500, 2), rng.uniform(-math.pi, math.pi))
    cell = (0.025, 0.05, 0.07, 0.1)[seed]
    assert_placed(search(seen(plan, right=16), seen(plan, left=9, frame=frame, cell=cell)), frame)


def test_a_maps_own_origin_applies_within_its_frame():
    turn, part = Pose(3.0, -8.0, 1.0), seen(office(), left=9)
    turned = replace(part, origin=turn.inverse().compose(part.origin))
    assert_placed(search(seen(office(), right=16), turned), turn)


def test_a_graded_map_with_faint_blurred_walls():
    part = seen(office(), left=9, frame=FRAMES[1], cell=0.05)
    shades = 12 + 55 * ndimage.gaussian_filter((part.levels == 100).astype(float), 0.7)
    graded = replace(part, levels=np.where(part.levels < 0, -1, shades).astype(np.int8))
    assert_placed(search(seen(office(), right=16), graded), FRAMES[1], 0.08)


def test_furniture_that_has_moved():
    later = seen(furnished(office(), seed=7, pieces=25), left=6, frame=FRAMES[2])
    assert_placed(search(seen(office(), right=18), later), FRAMES[2])


def test_a_corridor_is_refused():
    corridor = room(40, 2)
    assert "more than one place" in refusal(
        seen(corridor, 2, 30), seen(corridor, 10, 38, FRAMES[1])
    )


def test_a_corridor_with_like_doorways_is_refused():
    plan = np.vstack([room(44, 2), np.full((8, 444), -1, np.int8)])
    for col in range(20, 430, 40):
        plan[22:31, col - 2 : col + 12], plan[22:29, col : col + 10] = 100, 0
    assert "more than one place" in refusal(seen(plan, 1, 30), seen(plan, 13, 42, FRAMES[2]))


@pytest.mark.parametrize("size", [(10, 6), (8, 8), (30, 20)])
def test_a_symmetric_room_is_refused(size):
    assert "more than one place" in refusal(seen(room(*size)), seen(room(*size), frame=FRAMES[1]))


@pytest.mark.parametrize("size", [(10, 6), (14, 30)])
def test_the_two_ends_of_a_bare_hall_are_not_laid_on_each_other(size):
    hall, width = room(*size), size[0]
    assert "more than one place" in refusal(
        seen(hall, right=0.6 * width), seen(hall, left=0.4 * width, frame=FRAMES[1])
    )


def test_a_few_cupboards_settle_a_symmetric_room():
    plan = room(10, 6)
    plan[2:12, 10:30] = plan[30:40, 70:80] = plan[50:62, 20:26] = 100
    assert_placed(search(seen(plan), seen(plan, frame=FRAMES[1])), FRAMES[1], 0.1)


@pytest.mark.parametrize("seed", range(1, 4))
def test_another_building_with_the_same_outline_is_refused(seed):
    assert refusal(seen(office()), seen(office(seed), frame=FRAMES[seed]))


def test_bare_buildings_that_differ_only_in_doors_and_a_wall_or_two_are_refused():
    one, other = (floor_plan(CELL, np.random.default_rng(seed)) for seed in (18, 19))
    assert refusal(seen(one), seen(other, right=12, frame=FRAMES[1]))


def test_the_two_halves_of_a_bare_building_are_not_laid_on_each_other():
    plan = floor_plan(CELL, np.random.default_rng(50))
    assert refusal(seen(plan, right=10), seen(plan, left=16, frame=FRAMES[2]))


def test_floors_with_the_same_walls_are_told_apart_by_their_doorways():
    plan = floor_plan(CELL, np.random.default_rng(0), (4, 4))
    other = plan.copy()
    rows = np.flatnonzero((plan[2:-2] == 100).mean(axis=1) > 0.5) + 2
    other[rows, 2:-2] = np.roll(plan[rows, 2:-2], 25, axis=1)
    cols = np.flatnonzero((plan[:, 2:-2] == 100).mean(axis=0) > 0.5) + 2
    other[2:-2, cols] = np.roll(plan[2:-2, cols], 10, axis=0)
    fit = align.follow(find_walls(seen(plan)), find_walls(seen(other)), Pose())
    assert fit.contradiction < 0.19
    assert "looks alike" in grade.graded([fit], [fit.score]).doubt


def test_a_mirror_image_is_refused():
    assert refusal(seen(office()), seen(office()[::-1], frame=FRAMES[1]))


def test_two_parts_that_do_not_meet_are_refused():
    assert refusal(seen(office(), right=10), seen(office(), left=14, frame=FRAMES[1]))


@pytest.mark.parametrize(
    "raster",
    [
        Raster(np.full((1, 1), -1, np.int8), 0.05, Pose()),
        Raster(np.zeros((50, 50), np.int8), 0.05, Pose()),
        Raster(np.full((50, 50), 100, np.int8), 0.05, Pose()),
        Raster(room(10, 6), 1e-6, Pose()),
        Raster(room(10, 6), 1e6, Pose()),
        Raster(room(10, 6), 0.1, Pose(1e300)),
    ],
)
def test_a_map_without_usable_walls(raster):
    assert refusal(seen(office()), raster) == "there is too little wall to compare"


def test_noise_is_refused():
    noise = 100 * (np.random.default_rng(0).random((150, 150)) < 0.1).astype(np.int8)
    assert refusal(seen(office()), Raster(noise, 0.1, Pose()))


def test_a_start_that_is_metres_and_degrees_off_is_refined():
    fixed, moving = seen(office(), right=18), seen(office(), left=6, frame=FRAMES[1])
    start = Pose(1.5, -2.0, math.radians(6)).compose(FRAMES[1])
    assert off(align.refine(find_walls(fixed), find_walls(moving), start).pose, FRAMES[1]) < 0.05


def test_refining_does_not_slide_a_map_along_a_corridor():
    fixed, moving = (find_walls(seen(room(40, 2), *ends)) for ends in ((2, 30), (10, 38)))
    pose = align.refine(fixed, moving, Pose(0.7, 0.25)).pose
    assert pose == pytest.approx((0.7, 0, 0), abs=0.02)

"""Warps, against answers worked by hand; and maps drawn through them."""

import math

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample, resample_bent
from resilient_field_recovery.grid.warp import ControlGrid, Warp, best_pose, moved

GRID = ControlGrid(Pose(-4, -4), 2.0, 5, 5)
ALL = Box.around((0, 0), 260)


def any_warp(rng):
    offsets = rng.uniform(-0.3, 0.3, (25, 2)) @ [1, 1j]
    return Warp(Pose(*rng.uniform(-1, 1, 2), rng.uniform(-3, 3)), GRID, offsets)


def test_offsets_are_bilinear_and_end_at_the_grid_s_edge():
    warp = Warp(Pose(10, 0, math.pi / 2), ControlGrid(Pose(), 2.0, 2, 2), np.array([0, 0, 0, 0.4]))
    assert warp.apply(np.array([0, 1 + 1j, 5 + 5j])) == pytest.approx(
        [10, 9 + 1.1j, 5 + 5.4j], 1e-4
    )


@pytest.mark.parametrize("seed", range(5))
def test_undo_takes_points_back_and_a_new_pose_moves_none(seed):
    rng = np.random.default_rng(seed)
    warp, points = any_warp(rng), rng.uniform(-4, 4, (200, 2)) @ [1, 1j]
    assert np.abs(warp.undo(warp.apply(points)) - points).max() < 0.002
    other = warp.about(points[:3])
    assert other.pose != warp.pose
    assert other.apply(points) == pytest.approx(warp.apply(points), abs=1e-4)


def test_offsets_that_turn_a_map_turn_its_directions():
    grid = GRID._replace(origin=Pose(0, -5, 0.7))
    warp = Warp(Pose(yaw=1.0), grid, grid.points() * (np.exp(0.2j) - 1))
    assert np.angle(warp.turn(np.array([0.5j, 1]))) == pytest.approx([1.2, 1.2])


def test_the_best_pose_of_points_that_were_moved_whole():
    points = np.array([0, 3, 2j])
    assert best_pose(points, moved(Pose(1, -2, 2.5), points)) == pytest.approx((1, -2, 2.5))


def test_with_no_offsets_a_bent_map_is_drawn_as_a_turned_one():
    cells = np.random.default_rng(0).choice(np.int8([-1, 0, 0, 0, 100]), (40, 60))
    pose, source = Pose(0.313, -0.222, 0.6), Raster(cells, 0.05, Pose())
    drawn = resample_bent(source, Warp(pose, GRID, np.zeros(25, complex)), ALL, 0.05).cells
    turned = resample(Raster(cells, 0.05, pose), ALL, 0.05).cells
    assert (drawn != turned).sum() < 0.05 * cells.size


@pytest.mark.parametrize("size", [0.02, 0.05, 0.07])
@pytest.mark.parametrize("seed", range(4))
def test_a_thin_wall_stays_closed_and_lies_where_the_warp_puts_it(seed, size):
    warp, side = any_warp(np.random.default_rng(seed)), round(6 / size)
    cells = np.pad(np.pad(np.zeros((side, side), np.int8), 1, constant_values=100), 10)
    source = Raster(cells, size, Pose(-3 - 11 * size, -3 - 11 * size))
    drawn = resample_bent(source, warp, ALL, 0.05).cells
    parts, _ = ndimage.label(drawn < 50, np.ones((3, 3)))
    assert 0 != parts[130, 130] != parts[0, 0]
    corner = warp.apply(np.array(3 + 3j)) / 0.05 + 130 + 130j
    assert (drawn[Box.around((corner.imag, corner.real), 5).within(Box(0, 0, 1, 1))] == 100).any()


def test_a_warp_over_some_points_follows_a_function_and_a_cropped_one_is_the_same_there():
    warp = Warp.over(np.array([0, 20 + 10j]), lambda at: 1j * at + 0.002 * at**2)
    points = np.array([5 + 3j, 7.5 + 4j, 6 + 3.5j])
    assert warp.apply(points) == pytest.approx(1j * points + 0.002 * points**2, abs=0.005)
    cropped = warp.cropped(points[:2])
    assert cropped.grid[2:] == (3, 3) and cropped.apply(points) == pytest.approx(warp.apply(points))

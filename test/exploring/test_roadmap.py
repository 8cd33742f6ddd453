import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.exploring.keep_out import KeepOut
from resilient_field_recovery.exploring.roadmap import Roadmap
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster

from support.exploring import CELL, FREE, UNKNOWN, WALL, hall, open_ended, painted, raster


def frontier_from(levels, at, radius=0.22):
    roadmap = Roadmap(raster(levels), radius)
    metres = roadmap.metres_from(roadmap.around(at)[:1])
    return roadmap.points[roadmap.frontier[np.isfinite(metres[roadmap.frontier])]]


def test_the_frontier_is_where_floor_meets_the_unknown():
    points = frontier_from(open_ended(west=False), 5 + 1.5j)
    assert points.size and np.abs(points.real - 18).max() < 0.3


def test_floor_at_the_edge_of_a_cropped_map_is_a_frontier():
    assert frontier_from(hall()[:, :200], 5 + 1.5j).real.min() > 9.7


@pytest.mark.parametrize("y", [1.0, 1.05, 1.1, 1.15])
@pytest.mark.parametrize(
    ("gap", "radius", "open_"), [(0.45, 0.22, 1), (0.4, 0.22, 0), (0.3, 0.12, 1)]
)
def test_a_gap_is_a_way_exactly_if_the_robot_fits(gap, radius, open_, y):
    levels = open_ended(False, True, (WALL, 10, 10.05, 0, 3), (FREE, 10, 10.05, y, y + gap))
    assert bool(frontier_from(levels, 5 + 1.5j, radius).size) == open_


def test_specks_and_glass_are_no_frontiers():
    specks = [(UNKNOWN, x, x + 0.3, 1.5, 1.8) for x in (2, 4.1, 6.15)]
    glass = [
        (UNKNOWN, 10, 20, 0, 3),
        *((WALL, 10, 10.05, y, y + 0.05) for y in np.arange(0, 3, 0.3)),
    ]
    beams = [(FREE, 10, 16, y + 0.1, y + 0.25) for y in np.arange(0, 2.7, 0.3)]
    assert not frontier_from(hall(20, 3, *specks, *glass, *beams), 5 + 1j).size
    assert frontier_from(hall(20, 3, (UNKNOWN, 2, 2.8, 1, 1.8)), 5 + 1j).size


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("radius", [0.01, 0.22])
def test_it_reaches_what_a_dense_search_of_the_cells_reaches(seed, radius):
    rng, levels = np.random.default_rng(seed), hall(6, 6)
    for _ in range(9):  # thin walls at any angle
        line = rng.uniform(0, 120, 2) + np.linspace(0, 1, 200)[:, None] * rng.uniform(-90, 90, 2)
        levels[tuple(line.astype(int).clip(0, 119).T)] = WALL
    clear = ndimage.distance_transform_edt(levels != WALL) * CELL > max(radius, 0.11)
    parts, _ = ndimage.label(clear)
    roadmap = Roadmap(raster(levels), radius)
    spots = np.array([roadmap.spot(node) for node in range(roadmap.points.size)]) / CELL
    part = parts[spots.imag.astype(int), spots.real.astype(int)]
    assert part.all()
    start = np.flatnonzero(part == np.bincount(part).argmax())[:1]
    reached = np.isfinite(roadmap.metres_from(start))
    assert reached[part == part[start]].all()
    # Two areas may share a block where a gap is just too narrow, but never across a wall.
    rooms = ndimage.label(levels != WALL)[0][spots.imag.astype(int), spots.real.astype(int)]
    assert len(set(rooms[reached])) == 1 and (part[reached] == part[start]).mean() > 0.5


def test_a_way_goes_round_a_wall_on_a_turned_map():
    levels = hall(6, 6, (WALL, 3, 3.1, 0, 4.8))
    roadmap = Roadmap(Raster(levels, CELL, Pose(10, 0, np.pi / 2)), 0.22)
    metres = roadmap.metres_from(roadmap.around(9 + 2j)[:1])
    assert metres[roadmap.around(9 + 4j)[0]] == pytest.approx(2 * np.hypot(1, 4.05), rel=0.1)
    assert list(roadmap.in_view(np.array([9 + 2j] * 2), np.array([9 + 4j, 6 + 1j]))) == [0, 1]


@pytest.mark.parametrize("levels", [np.full((3, 3), level, np.int8) for level in (UNKNOWN, WALL)])
def test_a_map_with_no_floor_has_no_nodes(levels):
    roadmap = Roadmap(raster(levels), 0.22)
    assert not roadmap.points.size and not roadmap.metres_from(roadmap.around(0j)).size


def test_a_keep_out_mask_becomes_walls_in_the_frame_of_the_map():
    mask = Raster(np.array([[100, 60]], np.int8), 1.0, Pose(1, 0))
    keep_out, floor = KeepOut(mask), raster(hall())
    laid = keep_out.on(floor, Pose(4, 1))
    assert np.array_equal(laid.levels, painted(hall(), (WALL, 5, 6, 1, 2)))
    assert keep_out.on(floor, Pose(4, 1)) is laid
    assert keep_out.on(floor, Pose(8, 1)).levels[30, 190] == WALL

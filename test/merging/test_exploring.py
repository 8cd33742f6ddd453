"""What an explorer needs: every frontier that is real, and no other."""

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.analysis.reach import frontiers
from resilient_field_recovery.merging.merger import Merger

from support.buildings import FRAMES, office, seen
from support.rooms import painted

INSIDE = np.array([3 + 3j])


def merged(maps, starts, **options):
    merger = Merger(starts, robot_radius=0, **options)
    for name, raster in maps.items():
        merger.atlas.update(name, raster)
    merger.finish()
    return merger


def corridor(length):
    """20 x 6 m of grid, and a corridor from x = 1 m that is open at its far end."""
    levels = np.full((120, 400), -1, np.int8)
    levels[40:80, 20 : 20 + length], levels[42:78, 22 : 20 + length] = 100, 0
    return Raster(levels, 0.05, Pose())


def test_a_frontier_is_a_run_of_free_cells_beside_the_unknown_that_a_robot_can_get_to():
    (frontier,) = frontiers(corridor(200), INSIDE)
    assert np.allclose(frontier.real, 10.975) and 1.4 < np.ptp(frontier.imag) < 1.8
    shut = painted(corridor(200).levels, np.s_[:, 100], 100)
    assert not frontiers(Raster(shut, 0.05, Pose()), INSIDE)


@pytest.mark.parametrize("thick", [1, 2])
def test_floor_that_one_robot_drew_in_a_walls_row_makes_no_frontier_and_no_hole(thick):
    whole = np.full((140, 140), -1, np.int8)
    whole[10:130, 10:130] = 100
    whole[10 + thick : 130 - thick, 10 + thick : 130 - thick] = 0
    half = painted(whole, np.s_[10 : 10 + thick, 60:70], 0)
    half[:, 70:] = -1
    maps = {"a": Raster(half, 0.05, Pose()), "b": Raster(whole, 0.05, Pose())}
    raster = merged(maps, dict.fromkeys("ab", Pose()), own="a").merged.raster
    assert (raster.levels[12:128, 12:128] == 0).all()
    free, unknown = raster.levels == 0, raster.levels < 0
    assert not any(
        (free & np.roll(unknown, step, axis)).any() for step in (-1, 1) for axis in (0, 1)
    )


@pytest.mark.parametrize("own", ["", "a", "b"])
def test_a_finished_building_has_no_frontier(own):
    plan = np.pad(office(), 10, constant_values=-1)
    starts, bands = dict(zip("abc", FRAMES, strict=False)), [(-1, 12), (7, 19), (14, 99)]
    maps = {n: seen(plan, *band, starts[n], 0.05) for n, band in zip(starts, bands, strict=True)}
    start = starts.get(own, Pose()).inverse().apply(4.0, 2.0)
    assert not frontiers(merged(maps, starts, own=own).merged.raster, np.array([complex(*start)]))


def test_with_no_map_of_its_own_the_border_and_its_frontier_stay_and_so_does_the_size():
    merger, shapes = merged({}, {"a": Pose(), "b": Pose(0.013, 0.021, 0.002)}), set()
    for step in range(24):
        merger.atlas.update("ab"[step % 2], corridor(100 + 10 * step))
        merger.finish()
        shapes |= {merger.merged.raster.levels.shape} if step else set()
        assert len(frontiers(merger.merged.raster, INSIDE)) == 1
    assert len(shapes) == 1 and min(np.subtract(*shapes, (120, 400))) >= 0


def test_a_team_mates_frontier_outside_the_own_map_is_kept():
    short = Raster(corridor(100).levels[:, :130], 0.05, Pose())
    merger = merged({"a": short, "b": corridor(300)}, dict.fromkeys("ab", Pose()), own="a")
    (frontier,) = frontiers(merger.merged.raster, INSIDE)
    assert np.allclose(frontier.real, 15.975, atol=0.06)

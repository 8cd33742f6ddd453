"""Maps that a known drift has bent: placed and straightened, but only within bounds."""

from itertools import pairwise

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.registration import align, grade
from resilient_field_recovery.registration.bending import bend
from resilient_field_recovery.registration.sheet import MOST_BEND, Sheets
from resilient_field_recovery.registration.walls import find_walls

from support.buildings import (
    CELL,
    FRAMES,
    bent,
    drift,
    furnished,
    off,
    office,
    ring_fit,
    room,
    seen,
)

PLAN = office()


def waves(points):
    return points + 0.45j * np.sin(points.real / 3) + 0.3 * np.sin(points.imag / 3)


def test_a_map_too_bent_to_be_placed_whole_is_placed_bent():
    fixed, moving = find_walls(seen(PLAN)), find_walls(bent(PLAN, waves, 4, frame=FRAMES[1]))
    assert align.search(fixed, moving, rigid=True).doubt
    fit, doubt, *_ = align.search(fixed, moving)
    assert not doubt and 0.2 < fit.bend < 0.5
    errors = np.abs(waves(fit.places) - moved(FRAMES[1], fit.points))
    assert np.median(errors) < 0.06 and errors.max() < 0.3


def test_a_rigid_map_is_not_bent():
    fit = align.search(find_walls(seen(PLAN)), find_walls(seen(PLAN, 4, frame=FRAMES[1]))).fit
    assert fit.bend == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(1, 5))
def test_bending_does_not_let_in_another_building_with_the_same_outline(seed):
    other = bent(office(seed), drift(0.3 * seed), frame=FRAMES[seed])
    assert not align.search(find_walls(seen(PLAN)), find_walls(other)).placed


@pytest.mark.parametrize("kind", ["fold", "sweep"])
def test_no_pull_bends_a_sheet_beyond_its_bounds(kind):
    walls = find_walls(seen(PLAN))
    sheets = Sheets([walls.sheet], [Pose()])
    if kind == "fold":
        sheets.places[30] += 4
    else:
        sheets.places = sheets.places * 1.4
    warp = sheets.warp(0)
    assert walls.bend(warp) < 1.05 * MOST_BEND
    assert np.abs(warp.undo(warp.apply(walls.points)) - walls.points).max() < 0.01


def square_lab(*, benches):
    lab = room(10, 10)
    if benches:
        lab[:9, 15:35] = lab[40:58, :8] = lab[-7:, 20:32] = lab[70:90, -6:] = 100
    return lab


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("benches", [True, False])
def test_a_square_lab_with_other_furniture_is_placed_by_its_fixed_walls_alone(benches, seed):
    one, other = (furnished(square_lab(benches=benches), 2 * seed + run, 8) for run in (0, 1))
    moving = seen(other, frame=FRAMES[seed + 1], cell=0.05)
    match = align.search(find_walls(seen(one)), find_walls(moving))
    assert match.placed == benches
    assert not benches or off(match.fit.pose, FRAMES[seed + 1]) < 0.2


def test_a_bent_fit_that_leaves_walls_of_each_map_in_the_other_s_way_is_refused():
    fit = ring_fit(Pose())._replace(features=20, matched=100)
    assert grade.suffices(fit) and not grade.suffices(fit._replace(against=(22, 22)))


def test_only_the_maps_round_a_bend_and_those_beyond_it_are_moved():
    """A row of maps from a to g, in which e and f lie apart."""
    fits = {pair: ring_fit(Pose(0.2 * (pair[0] == "e"))) for pair in pairwise("abcdefg")}
    asked, walls = set(), find_walls(Raster(room(10, 10), CELL, Pose(-5, -5)))
    warps = bend(lambda name: asked.add(name) or walls, dict.fromkeys("abcdefg", Pose()), fits, "a")
    assert asked == set("defg")
    assert [warps[name].pose.x for name in "cdefg"] == pytest.approx([0, 0, 0, 0.2, 0.2], abs=0.03)

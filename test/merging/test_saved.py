"""`merge_maps`, as a program calls it; and the real maps that it is for."""

import json

import numpy as np
import pytest

from resilient_field_recovery import InputError, Map, merge_maps, save_map
from resilient_field_recovery.grid.cells import Grid, to_levels, to_values
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.analysis.routes import Routes

from support.buildings import FRAMES, bent, drift, office, seen

PLAN, DRIFT = office(), drift(0.9, 8)
TRUE = np.array([6 + 3j, 15 + 9j, 22 + 14j])


def as_map(raster):
    return Map(to_values(raster.levels), raster.resolution, raster.origin)


def pairs(points):
    return np.stack([points.real, points.imag], axis=-1)


@pytest.fixture(scope="module")
def result():
    rasters = seen(PLAN), bent(PLAN, DRIFT, 4, frame=FRAMES[1]), seen(PLAN, frame=FRAMES[2])
    return merge_maps([*map(as_map, rasters), as_map(seen(office(1)))])


def test_points_are_carried_between_any_two_frames(result):
    drawn = pairs(moved(FRAMES[1].inverse(), DRIFT(TRUE)))
    assert result.carry(drawn, 1) == pytest.approx(pairs(TRUE), abs=0.1)
    assert result.carry((6, 3), 0, 1) == pytest.approx(drawn[0], abs=0.1)
    assert result.carry(drawn, 1, 2) == pytest.approx(
        pairs(moved(FRAMES[2].inverse(), TRUE)), abs=0.1
    )


def test_what_became_of_each_input(result):
    first, second, _, stranger = result.inputs
    assert (first.pose, first.bend, second.used) == ((0, 0, 0), 0, True) and second.bend > 0.1
    assert (stranger.pose, stranger.bend, stranger.reference_points) == (None, None, [])
    assert stranger.reason and result.map.resolution == 0.1


def test_reference_points_cover_the_map_and_follow_its_bend(result):
    own, first = (np.reshape(result.inputs[1].reference_points, (-1, 2, 2)) @ [1, 1j]).T
    inside = (abs(first.real - 14) < 10) & (abs(first.imag - 8) < 8)
    assert np.abs(moved(FRAMES[1], own) - DRIFT(first))[inside].max() < 0.15
    anywhere = (np.arange(5, 24) + 1j * np.arange(16)[:, None]).ravel()
    assert np.abs(anywhere[:, None] - first).min(axis=1).max() < 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(((1, 2), 3), "left out"), (((1, 2), -1), "no input -1"), (((1, 2, 3), 0), "two finite")],
)
def test_a_point_that_cannot_be_carried(result, arguments, cause):
    with pytest.raises(InputError, match=cause):
        result.carry(*arguments)


ONE = Map(np.zeros((4, 4)), 0.1)


@pytest.mark.parametrize(
    ("maps", "options", "cause"),
    [
        ([], {}, "one or more"),
        ("a.yaml", {}, "a list"),
        ([ONE] * 201, {}, "200"),
        ([ONE, 7], {}, "map 1 is neither"),
        ([ONE, "absent.yaml"], {}, "absent.yaml"),
        ([Map(np.zeros(4), 0.1)], {}, "rows of numbers"),
        ([Map(ONE.values, 0)], {}, "resolution"),
        ([Map(ONE.values, 0.1, (np.nan, 0, 0))], {}, "origin"),
        ([Map(ONE.values * np.nan, 0.1)], {}, "every cell is unknown"),
        ([ONE], {"doors": "ajar"}, "'open' or 'shut'"),
        ([ONE], {"keep_walls": [1]}, "keep_walls"),
    ],
)
def test_bad_input_is_named(maps, options, cause):
    with pytest.raises(InputError, match=cause):
        merge_maps(maps, **options)


def test_files_and_maps_may_be_mixed():
    save_map("a.yaml", as_map(seen(PLAN, right=16)))
    result = merge_maps(["a.yaml", as_map(seen(PLAN, left=8, frame=FRAMES[1]))])
    assert [one.used for one in result.inputs] == [True, True]


@pytest.mark.parametrize(
    ("folder", "pair", "metres"),
    [
        ("halmstad/E5", "E5_07 E5_08", 0.25),
        ("halmstad/E5", "E5_10 E5_layout", 0.3),
        ("halmstad/HIH", "HIH_01 HIH_02", 0.3),
        ("drifted/seattle", "1 2", 0.12),
    ],
)
def test_real_bent_maps_against_their_truth(shared, folder, pair, metres):
    truth = json.loads((shared / folder / "truth.json").read_text())["pairs"][pair]
    result = merge_maps([shared / folder / f"{name}.yaml" for name in pair.split()])
    assert np.sqrt(((result.carry(truth["b"], 1) - truth["a"]) ** 2).sum(axis=1).mean()) < metres


@pytest.mark.parametrize(("log", "used"), [("aces", "012"), ("freiburg-101", "02")])
def test_real_drift_costs_the_first_map_under_one_route_in_a_hundred(shared, log, used):
    files = [shared / "drifted" / log / f"{index}.yaml" for index in range(3)]
    first, whole = merge_maps(files[:1]).map, merge_maps(files)
    grids = [
        Grid.at(round(one.origin[1] / 0.05), round(one.origin[0] / 0.05), to_levels(one.values))
        for one in (first, whole.map)
    ]
    assert Routes(grids[0], 0.05).score(grids[1]).routes_lost < 0.01
    assert [one.used for one in whole.inputs] == [str(index) in used for index in range(3)]
    assert all(one.reason for one in whole.inputs if not one.used)

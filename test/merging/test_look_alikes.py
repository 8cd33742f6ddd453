"""Real places that fit in the wrong way, and maps whose scale is wrong."""

import math
import re

import numpy as np
import pytest

from benchmarks.merge_together import outcomes, pairs_in
from resilient_field_recovery import Map, merge_maps
from resilient_field_recovery.grid.cells import to_values
from resilient_field_recovery.merging.merger import Merger

from support.buildings import FRAMES, office, seen


def merged(shared, folder, *names, **options):
    return merge_maps([shared / folder / f"{n}.yaml" for n in names], **options).inputs


@pytest.mark.parametrize("names", ["Saibernard zzjun725", "zzjun725 vaithak Saibernard"])
def test_a_corridor_loop_is_merged_the_right_way_round(shared, names):
    inputs = merged(shared, "runs/corridor_loop", *names.split())
    assert all(one.used and abs(one.pose[2]) < math.radians(5) for one in inputs)


def test_like_rooms_are_not_confirmed_and_can_be_left_out(shared):
    other = merged(shared, "cases/like_rooms", "a", "b")[1]
    assert not other.confirmed and "tentative" in other.reason and "scale" not in other.reason
    assert not merged(shared, "cases/like_rooms", "a", "b", confirmed_only=True)[1].used


def test_like_floors_are_not_confirmed_and_the_warning_speaks_of_floors(shared):
    other = merged(shared, "runs/like_floors", "eng6-1f", "eng6-2f")[1]
    assert not other.confirmed and "another floor" in other.reason and "`floor`" in other.reason


@pytest.mark.parametrize("error", [0.93, 1.0, 1.05, 1.07])
def test_a_wrong_resolution_is_named_with_the_right_one(error):
    first, other = seen(office()), seen(office(), frame=FRAMES[1])
    maps = [
        Map(to_values(one.levels), one.resolution * factor, one.origin)
        for one, factor in ((first, 1), (other, error))
    ]
    hints = re.findall(
        r"scale of (.+), with a resolution of ([\d.]+)", merge_maps(maps).inputs[1].reason
    )
    expected = np.array([[1 / error, 0.1]] * (error != 1))
    assert np.array(hints, float) == pytest.approx(expected, rel=0.02)


def test_a_map_one_office_off_in_a_row_of_like_ones_is_moved_as_robots_drive_on(shared):
    rng = np.random.default_rng(0)
    pair = [one.driven_on(60, rng) for one in next(pairs_in("50037765_PLAN3", 202, apart=False))]
    merger = Merger({}, own="a", confirmed_only=True, start_together=True)
    assert outcomes(merger, *pair, (5, 20, 40)) == "wwr"

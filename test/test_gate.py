"""The part of the gate that CI runs, and the gate's own arithmetic."""

import numpy as np
import pytest

from benchmarks import gate
from benchmarks.gate_scores import Reference, compared, is_worse
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster

from support.buildings import room


@pytest.mark.parametrize("group", gate.baseline())
def test_merging_is_no_worse_than_the_baseline(shared, group):
    now = {case.name: case.run() for case in gate.groups(quick=True)[group]}
    totals = gate.against_the_baseline(group, now)
    assert totals and not {name: pair for name, pair in totals.items() if is_worse(name, *pair)}


def test_the_baseline_has_every_case_and_no_other(shared):
    cases = {name: {case.name for case in of} for name, of in gate.groups(quick=False).items()}
    assert cases == {name: set(of) for name, of in gate.baseline().items()}


def test_counts_add_up_and_shares_are_averaged_over_the_cases_that_have_both():
    now = [{"placed": 1, "reach": 0.5}, {"placed": 1, "reach": 0.7}, {"placed": 0}]
    before = [{"placed": 1, "reach": 0.9}, {"placed": 0}, {"placed": 2, "reach": 0.1}]
    totals = compared(now, before)
    assert totals == {"placed": (2, 3), "reach": (0.5, 0.9)}
    assert all(is_worse(name, *pair) for name, pair in totals.items())
    assert is_worse("wrong", 1, 0) and not is_worse("wrong", 0, 1)


def test_a_hole_and_a_sealed_door_show_in_the_scores():
    plan = room(12, 6)
    plan[12:, 61:63] = 100
    holed, sealed = plan.copy(), plan.copy()
    holed[30:50, 61:63], sealed[:, 61:63] = 0, 100
    reference = Reference(Raster(plan, 0.1, Pose()))
    same, holed, sealed = (
        reference.score(Raster(cells, 0.1, Pose()), np.asarray) for cells in (plan, holed, sealed)
    )
    assert same == {"walls opened": 0, "routes lost": 0, "reach": 1}
    assert 0.2 < holed["walls opened"] < 0.5 and sealed["reach"] == pytest.approx(0.5, abs=0.02)

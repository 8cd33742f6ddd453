"""The simulator's stacked update, however the team is cut into batches."""

import numpy as np
import pytest

from resilient_field_recovery.estimators import stack
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation


@pytest.mark.parametrize("batch", [1, 20_000, 10**9], ids=["one robot", "a few", "all"])
def test_batches_give_what_robots_that_exchange_frames_give(monkeypatch, batch):
    monkeypatch.setattr(stack, "_BATCH", batch)
    together, apart = (Simulation(Scenario(robots=16, attackers=2)) for _ in range(2))
    apart.stacked = False
    for simulation in (together, apart):
        simulation.run(4)
    held = together.estimates()
    together.run(2)  # which must not write over the estimates that it has handed out
    for one, other in zip(held, apart.estimates(), strict=True):
        assert one.cells.any()
        np.testing.assert_allclose(one.cells, other.cells, atol=1e-4)

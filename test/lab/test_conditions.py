import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from resilient_field_recovery import resilience
from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.grid.compare import rmse, worst_values
from resilient_field_recovery.lab.analysis.coverage import groups
from resilient_field_recovery.lab.analysis.verdict import assess
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation


def test_a_row_of_five_cells_by_hand():
    spans = [(0, 3), (1, 3), (1, 4)]  # cell 0: one observer, 1 and 2: three, 3: one, 4: none
    patches = [Grid.at(0, a, np.zeros((1, b - a), np.int8)) for a, b in spans]
    windows = [Box(0, 0, 1, 5), Box(0, 1, 1, 2), Box(0, 1, 1, 4)]
    bad = np.array([False, False, True])
    verdict = assess(np.ones((1, 5), bool), patches, windows, np.array([[0, 1], [1, 2]]), bad)
    report = verdict.as_json()
    assert verdict.tolerance.tolist() == [[0, 1, 1, 0, -1]]
    assert report["unobserved"]["cells"] == [[0, 4]]
    assert report["outvoted"]["cells"] == [[0, 3]]
    assert report["disconnected"]["cells"] == [[0, 3], [0, 4]]
    assert report["smallest_capture"] == {"robots": [0], "cell": (0, 0)}
    assert report["theorem"]["delta_upper"] == pytest.approx(3**0.5)
    assert not verdict.holds


@pytest.mark.parametrize("seed", range(8))
def test_connectivity_equals_a_search_in_each_cell(seed):
    rng, field = np.random.default_rng(seed), Box(0, 0, 9, 11)
    windows = [Box.around(rng.integers(0, 9, 2), rng.integers(1, 12)) for _ in range(10)]
    links = np.triu(rng.random((10, 10)) < 0.3, 1)
    counts = groups(windows, np.argwhere(links), field)
    for cell in np.ndindex(field.shape):
        keen = [n for n, window in enumerate(windows) if window.touches(Box(*cell, 1, 1))]
        assert counts[cell] == (connected_components(links[np.ix_(keen, keen)])[0] if keen else 0)


def test_the_outvoted_cells_are_those_that_a_long_paper_run_gets_wrong():
    places = tuple((row, col) for row in (2, 4, 6) for col in (2, 4, 6))
    scenario = Scenario(
        positions=places, patch_cells=5, window_cells=17, radio_range=1.0, compromised=(0, 1, 3, 8)
    )
    simulation = Simulation(scenario)
    world = simulation.world
    world.truth.cells[:] = 10
    for patch in world.patches:
        patch.cells[:] = 10
    simulation.sense()
    simulation.run(4000)
    cells = Grid.at(0, 0, np.ones((9, 9), bool)).on(world.truth.box).cells
    verdict = assess(cells, world.patches, world.windows(), world.edges, world.compromised)
    worst = worst_values(simulation.estimates(), world.truth.values())
    wrong, tied = cells & (worst > 140), verdict.compromised == verdict.honest
    assert (verdict.outvoted & ~tied).any() and (cells & ~verdict.outvoted).any()
    assert np.array_equal(wrong & ~tied, verdict.outvoted & ~tied)
    assert np.abs(worst - 25.5)[cells & ~verdict.outvoted].max() < 6


def test_the_theorems_numbers_by_hand():
    result = resilience([[[1, 0], [0, 3]], np.eye(2), [[1, 1]]], [2])
    assert (result.smallest_eigenvalue, result.holds) == (2, True)
    assert result.delta_lower == result.delta_upper == pytest.approx(1)
    assert resilience([np.eye(2), [[1, 0], [-1, 0]]], [1]).delta_upper == pytest.approx(2)


@pytest.mark.parametrize("rows", [5, 17])
def test_delta_equals_or_brackets_the_best_sign_pattern(rows):
    rng = np.random.default_rng(rows)
    honest, attacked = (rng.normal(size=(count, 4)) for count in (30, rows))
    result = resilience([honest, sparse.coo_array(attacked)], [1])
    honest, attacked = (m / np.linalg.norm(m, axis=1)[:, None] for m in (honest, attacked))
    signs = np.array(list(itertools.product((-1, 1), repeat=rows)))
    delta = np.linalg.norm(signs @ attacked, axis=1).max()
    assert result.delta_lower - 1e-9 <= delta <= result.delta_upper + 1e-9
    assert (result.delta_lower == result.delta_upper) == (rows == 5)
    assert result.smallest_eigenvalue == pytest.approx(np.linalg.eigvalsh(honest.T @ honest)[0])


def test_a_large_sparse_grammian():
    differences = sparse.eye(1499, 1500) - sparse.eye(1499, 1500, k=1)
    assert resilience([differences], []).smallest_eigenvalue == 0
    result = resilience([differences, sparse.eye(1500)], [])
    assert result.smallest_eigenvalue == pytest.approx(1, abs=1e-6)


def test_rmse_counts_only_cells_that_both_know():
    truth = Grid.at(0, 0, np.array([[0.0, 0.0, np.nan, 0.0]]))
    assert rmse(Grid.at(0, -1, np.array([[9.0, 1.0, 7.0, 9.0, np.nan]])), truth) == 5

import numpy as np
import pytest
from scipy import sparse

from resilient_field_recovery import InputError, recover, resilience
from resilient_field_recovery.estimators.windows import Windows
from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.wire.messages import State

from support import dense
from support.teams import team


def test_two_rounds_by_hand():
    first, second = recover([[[1, 0]], [[0, 2]]], [[100], [20]], [[0, 1], [1]], [(0, 1)], rounds=2)
    # Round 0 gives (40, 0) and (10): 100 is clipped to 40, and 20 is halved with its row.
    alpha, beta, gamma = 2**-0.26, 0.084 * 2**-0.001, 40 * 2**-0.25
    np.testing.assert_allclose(first, [40 + alpha * gamma, beta * 10])
    np.testing.assert_allclose(second, [10 - beta * 10])


@pytest.mark.parametrize("clip", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_the_general_model_equals_the_stacked_update(seed, clip):
    rng = np.random.default_rng(seed)
    interests = [rng.permutation(9)[: rng.integers(3, 9)] for _ in range(6)]
    matrices = [rng.normal(size=(2, 9)) * np.isin(range(9), wanted[:3]) for wanted in interests]
    readings = [rng.uniform(-300, 300, 2) for _ in matrices]
    edges = [(a, b) for a in range(6) for b in range(a) if rng.random() < 0.5]
    states = recover(
        list(map(sparse.csr_array, matrices)), readings, interests, edges, rounds=40, clip=clip
    )
    lengths = [np.linalg.norm(matrix, axis=1) for matrix in matrices]
    unit = [matrix / length[:, None] for matrix, length in zip(matrices, lengths, strict=True)]
    expected = dense.stacked(unit, np.divide(readings, lengths), interests, edges, 40, clip)
    for state, row, wanted in zip(states, expected, interests, strict=True):
        np.testing.assert_allclose(state, row[wanted], atol=1e-8)


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("estimator", ["paper", "cirfe"])
def test_grid_windows_equal_the_stacked_update(estimator, together):
    places = ((1, 1), (2, 3), (4, 4), (3, 0), (5, 2))
    scenario = Scenario(
        estimator=estimator, robots=None, positions=places, patch_cells=3, window_cells=5,
        compromised=(1,), radio_range=0.3,
    )  # fmt: skip
    simulation = Simulation(scenario)
    simulation.stacked = together
    simulation.run(30)
    rows, cols = np.indices((12, 12)).reshape(2, -1)
    far = [np.maximum(abs(rows - row), abs(cols - col)) for row, col in places]
    truth = simulation.world.truth.cells[:12, :12].ravel() * 2.55
    matrices = [np.eye(144)[distance <= 1] for distance in far]
    readings = [h @ (truth if n != 1 else np.full(144, 255)) for n, h in enumerate(matrices)]
    interests = [np.flatnonzero(distance <= 2) for distance in far]
    edges = simulation.world.edges
    expected = dense.stacked(matrices, readings, interests, edges, 30, estimator == "paper")
    assert len(edges) > 2
    for estimate, row, wanted in zip(simulation.estimates(), expected, interests, strict=True):
        inside = estimate.cropped(simulation.world.truth.box).cells.ravel()
        np.testing.assert_allclose(inside, row[wanted], atol=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_a_team_updated_at_once_equals_robots_that_exchange_frames(seed):
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        positions=tuple(map(tuple, rng.integers(0, 14, (rng.integers(1, 9), 2)).tolist())),
        patch_cells=int(rng.integers(1, 5)),
        window_cells=int(rng.integers(4, 9)),
        radio_range=rng.uniform(0, 1.5),
        attackers=1,
        signed=bool(seed % 2),
    )
    together, apart = Simulation(scenario), Simulation(scenario)
    assert together.stacked
    apart.stacked = False
    for simulation in (together, apart):
        simulation.run(6)
        simulation.world.patches[0] = Grid.blank(simulation.world.patches[0].box, np.int8)
        simulation.world.edges = simulation.world.edges[1:]
        simulation.sense()
        simulation.run(6)
    for one, other in zip(together.agents, apart.agents, strict=True):
        assert (one.round, one.bytes_sent) == (other.round, other.bytes_sent)
        np.testing.assert_allclose(*(a.estimator.estimate().cells for a in (one, other)), atol=1e-4)


@pytest.mark.parametrize(
    "change",
    [
        {"loss": 0.1},
        {"delay": 1},
        {"partition": (1, 2)},
        {"attack": "forge"},
        {"estimator": "live"},
    ],
)
def test_frames_are_exchanged_wherever_they_matter(change):
    assert not Simulation(Scenario(robots=4, **change)).stacked


@pytest.mark.parametrize("seed", range(20))
def test_windows_of_any_size_and_place_are_censored_to_their_overlap(seed):
    rng, own = np.random.default_rng(seed), Box(3, -2, 5, 6)
    windows, state = Windows(own), rng.random(own.shape, np.float32)
    expected = state.astype(float)
    for name in "abcdefgh":
        shape = own.shape if rng.random() < 0.7 else rng.integers(0, 9, 2).tolist()
        box = Box(*(rng.integers(-7, 8, 2) + own[:2]).tolist(), *shape)
        windows.heard[name] = State(box, rng.random(box.shape, np.float32))
        expected -= 0.1 * np.nan_to_num(state - Grid(*windows.heard[name]).on(own).cells)
    np.testing.assert_allclose(windows.pull(state, 0.1), expected, atol=1e-5)


def test_the_error_decays_as_the_theorem_says_where_its_condition_holds():
    field, matrices = np.array([30.0, 200.0]), [np.eye(2)] * 5
    assert resilience(matrices, [0]).holds
    readings = [np.array([255.0, 0.0])] + [field] * 4
    ring = [(n, (n + 1) % 5) for n in range(5)]

    def error(rounds, clip=True):
        states = recover(matrices, readings, [[0, 1]] * 5, ring, rounds=rounds, clip=clip)
        return np.linalg.norm(np.array(states) - field, axis=1).max()

    scaled = [rounds**0.2 * error(rounds) for rounds in (100, 1000, 5000)]  # tau_0 < tau_gamma
    assert scaled[0] > scaled[1] > scaled[2]
    assert error(1000, clip=False) > 8 * error(1000)


def test_an_unknown_cell_is_no_measurement():
    simulation = team(np.int8([[40]]), [np.int8([[40]]), np.int8([[-1]])])
    simulation.run(300)
    assert simulation.estimates()[1].cells[0, 0] == pytest.approx(102, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"consensus_decay": 0.3}, "0 < consensus_decay < innovation_decay < 1"),
        ({"innovation_decay": 1}, "0 < consensus_decay < innovation_decay < 1"),
        ({"threshold_decay": 0.26}, "0 < threshold_decay <"),
        ({"treshold": 3}, "did you mean 'threshold'"),
        ({"interests": [[1]]}, "measures component 0; add it to its interest set"),
        ({"interests": [[]]}, "distinct indices"),
        ({"matrices": [[[0, 0]]]}, "row 0 of its matrix is zero"),
        ({"measurements": [[1, 2]]}, "expected 1 finite"),
        ({"edges": [(0, 1)]}, "two different robots of 0 to 0"),
    ],
)
def test_a_bad_problem_names_its_cause(change, message):
    problem = {"matrices": [[[1, 0]]], "measurements": [[5]], "interests": [[0]], "edges": []}
    with pytest.raises(InputError, match=message):
        recover(**problem | change)


def test_an_unstable_consensus_gain_is_warned_of(caplog):
    pair = [[[1]]] * 2, [[1]] * 2, [[0]] * 2, [(0, 1)]  # the largest eigenvalue is 2
    recover(*pair, rounds=1, consensus_gain=0.99)
    assert not caplog.text
    recover(*pair, rounds=1, consensus_gain=1.01)
    assert "unstable" in caplog.text

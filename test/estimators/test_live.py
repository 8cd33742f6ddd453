import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.scenario import SENSOR_ATTACKS, Scenario
from resilient_field_recovery.lab.simulation import Simulation

from support.teams import distrusted, exact, levels, room, team

BLIND = np.full((20, 20), -1, np.int8)


def flagged(simulation):
    return [n for n in range(simulation.world.robots) if distrusted(simulation, n)]


def change(simulation, cells, robots=None):
    simulation.world.truth = Grid.at(0, 0, cells)
    for robot in range(simulation.world.robots) if robots is None else robots:
        simulation.world.patches[robot] = simulation.world.truth
    simulation.sense()


@pytest.mark.parametrize("radio", [{}, {"loss": 0.3, "delay": 3}])
@pytest.mark.parametrize("attack", [*SENSOR_ATTACKS, "none"])
def test_a_lattice_becomes_exact_under_every_sensor_attack(attack, radio):
    scenario = Scenario(estimator="live", robots=25, compromised=(7, 18), attack=attack, **radio)
    simulation = Simulation(scenario)
    simulation.run(70)
    assert exact(simulation)
    assert flagged(simulation) == ([] if attack in ("none", "phantom") else [7, 18])


def test_an_outvoted_corner_is_won_back():
    simulation = Simulation(Scenario(estimator="live", robots=36, compromised=(1, 6, 7), seed=1))
    simulation.run(80)
    assert exact(simulation)
    assert flagged(simulation) == [1, 6, 7]


@pytest.mark.parametrize("edges", [None, [(0, 1), (1, 2)]], ids=["clique", "chain"])
@pytest.mark.parametrize("attack", ["saturate", "erase"])
def test_a_false_sensor_is_found_out_and_trusted_once_repaired(attack, edges):
    simulation = team(room(), [room()] * 3, edges, bad=[0], estimator="live", attack=attack)
    simulation.run(75)
    for _ in range(100):
        simulation.step()
        assert flagged(simulation) == [0] and exact(simulation)
    simulation.world.compromised[0] = False
    simulation.sense()
    simulation.run(10)
    assert flagged(simulation) == []
    assert (simulation.agents[1].estimator.support().cells == 3).all()


def test_what_only_a_distrusted_robot_saw_becomes_unknown():
    half = np.where(np.arange(20) < 12, room(), -1).astype(np.int8)
    simulation = team(room(), [room(), half, half], bad=[0], estimator="live")
    simulation.run(45)
    assert np.array_equal(levels(simulation, 1), half)


def keep_changing(simulation, rounds, views):
    """Run with readings that change in every round, as those of moving robots do."""
    for _ in range(rounds):
        for robot, view in enumerate(views):
            cells = view.copy()
            cells[1, 1:3] = (0, -1) if simulation.round % 2 else (-1, 0)
            simulation.world.patches[robot] = Grid.at(0, 0, cells)
        simulation.sense()
        simulation.step()


@pytest.mark.parametrize("phase", range(3))
def test_what_nobody_reads_any_more_dies_out_as_fast_among_moving_robots(phase):
    half = np.where(np.arange(20) < 12, room(), -1).astype(np.int8)
    simulation = team(room(), [half] * 3, estimator="live")
    keep_changing(simulation, 20 + phase, [room(), half, half])
    assert np.array_equal(levels(simulation, 2)[:, 12:], room()[:, 12:])
    keep_changing(simulation, 38, [half] * 3)
    assert all((levels(simulation, robot)[:, 12:] == -1).all() for robot in range(3))


def test_a_reading_goes_fourteen_hops_among_moving_robots_and_stays():
    chain = [(robot, robot + 1) for robot in range(14)]
    simulation = team(room(), [BLIND] * 15, chain, estimator="live")
    for rounds in (50, *[1] * 20):
        keep_changing(simulation, rounds, [room(), *[BLIND] * 14])
        assert np.array_equal(levels(simulation, 14)[:, 5:], room()[:, 5:])


def test_a_change_of_the_whole_field_shows_at_once_and_nobody_is_distrusted():
    simulation = team(room(), [room()] * 4, estimator="live")
    simulation.run(2000)
    change(simulation, 100 - room())
    for _ in range(10):
        simulation.step()
        assert flagged(simulation) == []
    assert exact(simulation)


def test_a_team_in_which_everybody_distrusts_itself_starts_afresh():
    simulation = team(room(), [room()] * 3, estimator="live")
    for agent in simulation.agents:
        agent.estimator._trust.charge = "wrongly"
    simulation.run(20)
    assert flagged(simulation) == [0, 1, 2]
    simulation.run(15)
    assert flagged(simulation) == [] and exact(simulation)


def test_the_innovation_is_clipped_but_a_robot_shows_its_own_reading_at_once():
    simulation = team(
        np.int8([[0]]), [np.int8([[0]]), np.int8([[-1]])], estimator="live", threshold=51
    )
    simulation.step()
    change(simulation, np.int8([[100]]), [0])
    seen = []
    for _ in range(6):
        simulation.step()
        assert levels(simulation, 0).item() == 100
        seen.append(levels(simulation, 1).item())
    assert seen == [20, 40, 60, 80, 100, 100]


def test_a_restarted_robot_gets_its_window_back_and_spoils_nothing():
    simulation = Simulation(Scenario(estimator="live", robots=16, attack="none", signed=True))
    simulation.run(30)
    simulation.agents[5] = simulation.team.agent(5, boot=1)
    simulation.sense()
    for _ in range(15):
        simulation.step()
        assert exact(simulation, set(range(16)) - {5})
    assert exact(simulation)


def test_a_partition_expires_what_is_stale_and_heals():
    patches = [room(), room(), BLIND, BLIND]
    simulation = team(room(), patches, estimator="live", partition=(10, 80))
    simulation.run(10)
    assert exact(simulation)
    change(simulation, room().T.copy(), [0, 1])
    simulation.run(70)
    assert (levels(simulation, 3) == -1).all()
    simulation.run(10)
    assert exact(simulation)


def test_robots_at_different_rates_agree():
    simulation = team(room(), [room(), BLIND], estimator="live")
    slow, fast = simulation.agents
    backlog = []
    for tick in range(200):
        backlog += [sent.packet for sent in fast.send()]
        frames = {}
        if tick % 4 == 0:
            frames = {slow.name: [sent.packet for sent in slow.send()] * 2}  # and repeated
            slow.step({fast.name: backlog[::-1]})  # and out of order
            backlog = []
        fast.step(frames)
        assert tick < 5 or exact(simulation)


def test_a_still_team_sends_only_heartbeats():
    simulation = team(room(), [room()] * 2, estimator="live")
    simulation.run(20)
    agent = simulation.agents[0]
    before = agent.bytes_sent
    size = agent.send()[0].packet.size
    simulation.run(50)
    assert agent.bytes_sent - before == 11 * size


@pytest.mark.parametrize("sides", [[0, 1, 1, 1], [0, 0, 1, 1, 2, 2]])
def test_a_change_just_as_links_break_costs_nobody_their_trust(sides):
    simulation = team(room(), [room()] * len(sides), estimator="live")
    simulation.run(20)
    change(simulation, 100 - room())
    agents = list(zip(simulation.agents, sides, strict=True))
    for round_ in range(120):
        sent = [(a.name, side, [t.packet for t in a.send()]) for a, side in agents]
        for agent, own in agents:
            heard = [(name, frames) for name, side, frames in sent if side == own or round_ > 60]
            agent.step({name: frames for name, frames in heard if name != agent.name})
        assert not flagged(simulation)
    assert exact(simulation)

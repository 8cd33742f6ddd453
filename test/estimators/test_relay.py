import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.lab.analysis.coverage import observers
from resilient_field_recovery.lab.scenario import HIJACK_ATTACKS, SENSOR_ATTACKS, Scenario
from resilient_field_recovery.lab.simulation import Simulation

from support.teams import distrusted, exact, levels, room, team


def part(cells, first, last):
    """These columns of a map, as a patch."""
    return Grid.at(0, first, cells[:, first:last])


@pytest.mark.parametrize("attack", [*SENSOR_ATTACKS, *HIJACK_ATTACKS])
def test_a_lattice_is_exact_by_round_10_under_every_attack(attack):
    scenario = Scenario(estimator="relay", robots=36, compromised=(8, 21, 22), attack=attack)
    simulation = Simulation(scenario)
    simulation.run(10)
    honest = np.flatnonzero(~simulation.world.compromised)
    assert exact(simulation, honest)
    named = set().union(*(distrusted(simulation, robot) for robot in honest))
    assert named <= {"robot_8", "robot_21", "robot_22"}
    if attack in ("saturate", "forge", "equivocate"):
        assert len(named) == 3


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_the_guarantee_on_random_teams(seed, drop):
    """Any patches, any honest spanning tree, any lies. With `drop` and a tolerance in space, which
    are the defaults, no honest robot is outvoted."""
    rng, field = np.random.default_rng(seed), Box(0, 0, 24, 24)
    truth = Grid(field, (rng.random(field.shape) < 0.3) * np.int8(100))
    honest, liars = rng.integers(3, 8), rng.integers(1, 5)
    patches = [truth.cropped(Box.around(rng.integers(0, 24, 2), 25)) for _ in range(honest + liars)]
    good = observers(patches[:honest], field)
    for liar in range(honest, honest + liars):
        box, cells = patches[liar]
        cells = np.where(rng.random(box.shape) < rng.random(), 100 - cells, cells)
        if drop:
            spare = Grid(field, good - observers(patches[honest:liar], field)).cropped(box).cells
            cells = np.where(spare > 1, cells, -1)
        patches[liar] = Grid(box, cells.astype(np.int8))
    edges = {(int(rng.integers(n)), n) for n in range(1, honest)}
    edges |= {(int(m), n) for n in range(honest, len(patches)) for m in rng.integers(n, size=3)}
    attack = HIJACK_ATTACKS[seed % 6]
    simulation = team(
        truth.cells, patches, sorted(edges), range(honest, len(patches)),
        estimator="relay", attack=attack, drop_contradicted=drop, loss=0.2,
        pose_tolerance=0.2 * drop,
    )  # fmt: skip
    simulation.run(45)
    held = good > observers(patches[honest:], field)
    assert held.any()
    for robot in range(honest):
        assert np.array_equal(levels(simulation, robot)[held], truth.cells[held])
        assert not distrusted(simulation, robot) & set(simulation.team.names[:honest])


@pytest.mark.parametrize(("drop", "stuck"), [(False, False), (True, False), (True, True)])
def test_two_liars_can_frame_a_robot_unless_dropping_is_off_or_they_see_only_wall(drop, stuck):
    """Two liars outvote robot 0 on the left, so that its word on the right is lost."""
    free, wall = np.zeros((20, 20), np.int8), np.full((20, 20), 100, np.int8)
    wall[0, 0] = 100 * stuck
    patches = [free, part(free, 19, 20), part(wall, 0, 16), part(wall, 0, 16)]
    simulation = team(free, patches, estimator="relay", drop_contradicted=drop)
    simulation.run(5)
    assert levels(simulation, 1)[0, 18] == (-1 if drop and not stuck else 0)
    assert distrusted(simulation, 1) == ({"robot_0"} if drop and not stuck else set())


def test_the_worst_go_first_so_an_outvoted_honest_robot_stays():
    cells = room(30)
    patches = [part(cells, 0, 14), part(cells, 0, 30), part(cells, 0, 30)] + [
        part(cells, 10, 30)
    ] * 3
    simulation = team(cells, patches, bad=[1, 2], estimator="relay")
    simulation.run(5)
    assert exact(simulation)
    assert distrusted(simulation, 0) == {"robot_1", "robot_2"}
    support = simulation.agents[0].estimator.support().cells
    assert support[5, [0, 12, 20]].tolist() == [1, 4, 3]


def test_trust_returns_only_by_agreeing_with_others():
    simulation = team(room(), [room()] * 3, estimator="relay", lifetime=2)

    def trusted_after(patch, centre=(10, 10)):
        simulation.agents[2].measure(patch, centre)
        simulation.run(40)
        return "robot_2" not in distrusted(simulation, 0)

    assert not trusted_after(Grid.at(0, 0, np.zeros((20, 20), np.int8)))
    assert not trusted_after(Grid.at(500, 500, room()), (510, 510))
    assert not trusted_after(Grid.at(-3, -3, np.full((3, 20), 100, np.int8)), (0, 7))
    assert not trusted_after(Grid.at(2, 2, np.zeros((7, 16), np.int8)))  # true, but has no wall
    assert trusted_after(Grid.at(0, 0, room()))


def test_a_distrusted_robot_that_is_left_alone_goes_back_to_its_own_readings():
    simulation = team(room(), [room()] * 3, bad=[0], estimator="relay", lifetime=2)
    simulation.run(5)
    assert distrusted(simulation, 0) == {"robot_0"}
    simulation.world.edges = np.array([(1, 2)])
    simulation.sense()
    simulation.run(40)
    assert (levels(simulation, 0) == 100).all()


def test_an_equivocator_is_proven_even_without_dropping():
    simulation = team(
        room(), [room()] * 4, [(0, 1), (0, 2), (1, 2), (2, 3)], [0],
        estimator="relay", attack="equivocate", drop_contradicted=False,
    )  # fmt: skip
    simulation.run(12)
    assert "two different patches" in simulation.agents[3].estimator.distrusted()["robot_0"]
    assert (simulation.agents[3].estimator.support().cells == 3).all()


def test_a_huge_patch_gets_no_vote_and_is_reported():
    simulation = team(room(), [room()] * 2, estimator="relay")
    greedy = simulation.agents[1]
    greedy.max_patch = greedy.side = 60
    greedy.estimator = greedy._make_estimator()
    greedy.measure(Grid.at(-20, -20, np.full((60, 60), 100, np.int8)), (10, 10))
    simulation.run(6)
    assert exact(simulation, [0])
    assert "claims 60 x 60 cells" in simulation.agents[0].estimator.distrusted()["robot_1"]


def test_patches_are_renewed_while_their_robot_lives_and_age_out_after():
    patches = [part(room(), 0, 5), part(room(), 5, 10), part(room(), 10, 20)]
    simulation = team(room(), patches, [(0, 1), (1, 2)], estimator="relay", lifetime=4)
    simulation.run(5)
    for _ in range(60):
        simulation.step()
        assert exact(simulation)
    simulation.world.edges = np.array([(0, 1)])
    simulation.sense()
    simulation.run(22)
    for _ in range(100):
        simulation.step()
        assert (levels(simulation, 0)[:, 10:] == -1).all()


def test_a_restarted_robot_is_heard_again_though_its_old_frames_are_replayed():
    blind = np.full((20, 20), -1, np.int8)
    simulation = team(room(), [room(), blind, blind], bad=[2], estimator="relay", attack="replay")
    simulation.run(20)
    simulation.agents[0] = simulation.team.agent(0, boot=1)
    simulation.world.truth = simulation.world.patches[0] = Grid.at(0, 0, room().T.copy())
    simulation.sense()
    simulation.run(20)
    assert exact(simulation, [0, 1])
    assert "replayed" in simulation.agents[1].refusals["robot_0"][0]


def test_a_revoked_robots_patch_goes_at_once():
    patches = [part(room(), 0, 10), part(room(), 10, 20)]
    simulation = team(room(), patches, estimator="relay")
    simulation.run(5)
    agent = simulation.agents[0]
    agent.use_roster({"robot_0": agent.checker.roster["robot_0"]})
    assert (levels(simulation, 0)[:, 10:] == -1).all()


@pytest.mark.parametrize(("detour", "arrives"), [(0, False), (1, True)])
def test_a_patch_goes_no_farther_than_the_detour(detour, arrives):
    """Robots 0 and 3 want the same room, but are linked through two robots far from it."""
    blind = np.full((20, 20), -1, np.int8)
    chain = [(0, 1), (1, 2), (2, 3)]
    simulation = team(room(), [room(), *[blind] * 3], chain, estimator="relay", detour=detour)
    simulation.world.centres[1:3] = 500
    simulation.sense()
    simulation.run(12)
    assert exact(simulation, [3]) == arrives

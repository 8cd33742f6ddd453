"""No one robot can make another worse off than alone, and pose error is not lying."""

import numpy as np
import pytest

from resilient_field_recovery.estimators.vote.fuse import fuse
from resilient_field_recovery.grid.cells import Box, Grid

from support.rooms import DOOR, SIDE, flat, misread, painted, seen, shifted, striped
from support.teams import distrusted, levels, team

TRUTH = flat()
BLIND = np.full_like(TRUTH, -1)
CHAIN = [(0, 1), (1, 2)]


@pytest.fixture(params=["live", "relay"])
def run(request):
    def run(patches, edges=None, rounds=12):
        simulation = team(TRUTH, patches, edges, estimator=request.param)
        simulation.run(rounds)
        return simulation

    return run


def named(simulation):
    return set().union(*(distrusted(simulation, n) for n in range(simulation.world.robots)))


def concerns(simulation, robot):
    return simulation.agents[robot].estimator.concerns()


def support(simulation, robot):
    return simulation.agents[robot].estimator.support().cells


@pytest.mark.parametrize(
    "lie",
    [
        striped(TRUTH),
        painted(TRUTH, np.s_[:], 100),
        painted(TRUTH, np.s_[:], 0),
        painted(TRUTH, np.s_[42, 20:40], 100),
        painted(TRUTH, np.s_[30, 35:46], 0),
        painted(TRUTH, np.s_[40:45, 20:25], 100),
    ],
    ids=["stripes", "saturate", "erase", "one_wall", "breach", "box"],
)
def test_two_robots_that_disagree_keep_their_readings_and_both_say_so(run, lie):
    simulation = run([TRUTH, lie], rounds=70)
    assert np.array_equal(levels(simulation, 0), TRUTH) and not named(simulation)
    for robot in (0, 1):
        assert "nothing can settle it" in concerns(simulation, robot)[f"robot_{1 - robot}"]
        unsettled = support(simulation, robot) == 0
        assert unsettled.sum() > 0.6 * (lie != TRUTH).sum() and not unsettled[lie == TRUTH].any()


def test_a_team_mate_in_view_is_no_dispute(run):
    assert not concerns(run([TRUTH, painted(TRUTH, np.s_[40:43, 20:23], 100)]), 0)


@pytest.mark.parametrize("unseen", [0, 1])
def test_a_wall_read_early_is_no_dispute_with_a_robot_whose_floor_ends_there(run, unseen):
    """As in Gazebo, whose lidar reads short. The other robot has not seen that wall, or has
    forgotten it, but has the floor right up to it."""
    early = painted(TRUTH, np.s_[29 - unseen, 35:42], 100)
    simulation = run([early, seen(TRUTH, np.s_[:30])], rounds=70)
    assert not concerns(simulation, 0) and not concerns(simulation, 1)
    # The same piece in floor that the other has seen all round is a dispute.
    simulation = run([painted(TRUTH, np.s_[24, 35:42], 100), seen(TRUTH, np.s_[:30])], rounds=70)
    assert "on 7 cells" in concerns(simulation, 0)["robot_1"] and concerns(simulation, 1)


def test_robots_that_only_repeat_a_lie_are_no_witnesses(run):
    simulation = run([TRUTH, striped(TRUTH), BLIND, BLIND, BLIND], rounds=70)
    assert np.array_equal(levels(simulation, 0), TRUTH) and not named(simulation)


def test_a_new_obstacle_shows_at_once_though_the_old_value_still_echoes(run):
    simulation = run([TRUTH, TRUTH, BLIND, BLIND], [(0, 1), (0, 2), (2, 3)], rounds=30)
    simulation.world.patches[0] = Grid.at(0, 0, changed := painted(TRUTH, np.s_[40:45, 20:25], 100))
    simulation.sense()
    for _ in range(70):
        simulation.step()
        assert np.array_equal(levels(simulation, 0), changed)


@pytest.mark.parametrize("edges", [None, CHAIN, [(0, 2), (2, 1)]], ids=["clique", "via_b", "via_c"])
@pytest.mark.parametrize("aimed", [False, True])
def test_a_liar_cannot_frame_a_robot_with_anothers_misreadings(run, edges, aimed):
    corner = painted(seen(TRUTH, np.s_[:20, :20]), np.s_[6, 10:14], 0)
    lie = painted(TRUTH, np.s_[:], 0)
    simulation = run([TRUTH, corner, seen(lie, corner != 100) if aimed else lie], edges, rounds=70)
    assert np.array_equal(levels(simulation, 0), TRUTH)
    assert named(simulation) <= {"robot_2"}


def test_a_majority_of_a_liar_and_one_misreading_convicts_nobody(run):
    """Robot 1 has missed 2 m of wall, and robot 2 claims to see that stretch alone."""
    missed = painted(TRUTH, np.s_[30, 30:50], 0)
    assert not named(run([TRUTH, missed, seen(missed, np.s_[28:33, 30:50])], rounds=70))


@pytest.mark.parametrize("edges", [None, CHAIN], ids=["clique", "chain"])
@pytest.mark.parametrize(
    "lie",
    [
        striped(TRUTH),
        painted(TRUTH, np.s_[:], 0),
        painted(TRUTH, np.s_[31:38, 40:47], 100),
        painted(TRUTH, DOOR, 100),
        painted(TRUTH, np.s_[30, 35:50], 0),
        painted(TRUTH, np.s_[30, 35:37], 0),
    ],
    ids=["stripes", "erase", "phantom_at_a_wall", "shut_door", "breach", "chink"],
)
def test_a_false_sensor_among_honest_ones_recovers_the_true_map(run, lie, edges):
    simulation = run([lie, TRUTH, TRUTH], edges, rounds=80)
    assert all(np.array_equal(levels(simulation, robot), TRUTH) for robot in range(3))
    assert named(simulation) <= {"robot_0"}


def test_stripes_are_named_where_two_others_see_them(run):
    left, right = seen(TRUTH, np.s_[:, :40]), seen(TRUTH, np.s_[:, 20:])
    simulation = run([left, right, striped(TRUTH)], rounds=40)
    assert named(simulation) == {"robot_2"} and np.array_equal(levels(simulation, 0), TRUTH)


def test_stripes_are_named_though_the_other_two_share_only_a_strip(run):
    left, right = seen(TRUTH, np.s_[:, :35]), seen(TRUTH, np.s_[:, 25:])
    simulation = run([striped(TRUTH), left, right], rounds=75)
    assert named(simulation) == {"robot_0"} and np.array_equal(levels(simulation, 0), TRUTH)


def test_stripes_that_only_one_robot_at_a_time_can_check_are_disputed(run):
    left, right = seen(TRUTH, np.s_[:, :25]), seen(TRUTH, np.s_[:, 35:])
    simulation = run([striped(TRUTH), left, right])
    assert set(concerns(simulation, 0)) == {"robot_1", "robot_2"}
    assert set(concerns(simulation, 1)) == set(concerns(simulation, 2)) == {"robot_0"}


@pytest.mark.parametrize("density", [0.03, 0.1, 0.3])
def test_specks_do_not_stand_in_for_the_walls_that_a_sensor_misses(run, density):
    specks = np.random.default_rng(1).random(TRUTH.shape) < density
    lie = painted(painted(TRUTH, np.s_[:], 0), specks, 100)
    simulation = run([lie, TRUTH, TRUTH], rounds=40)
    assert named(simulation) == {"robot_0"} and np.array_equal(levels(simulation, 0), TRUTH)


def test_what_a_lone_robot_withdraws_goes_at_once(run):
    simulation = run([TRUTH])
    simulation.world.patches[0] = Grid.at(0, 0, part := seen(TRUTH, np.s_[:30]))
    simulation.sense()
    simulation.step()
    assert np.array_equal(levels(simulation, 0), part)


def moves(honest, rng):
    """A liar's repertoire. It knows every honest robot's patch."""
    mine, other = honest[0], honest[rng.integers(len(honest))]
    yield from (np.zeros_like(mine), np.full_like(mine, 100), 100 - mine.clip(0), striped(mine))
    yield from (other, seen(other, other != mine), shifted(other, *rng.integers(-6, 7, 2)))


def harm(honest, lie):
    fused = fuse([Grid.at(0, 0, p) for p in (*honest, lie)], Box(0, 0, SIDE, SIDE), 0.1, own=0)
    return spoilt(honest[0], fused.levels.cells) + len(fused.flagged.keys() - {len(honest)})


def spoilt(read, shown):
    right = (read == TRUTH) & (read >= 0)
    return (shown != TRUTH)[right].mean()


@pytest.mark.parametrize("seed", range(15))
def test_the_best_lie_that_a_search_finds_spoils_under_one_cell_in_a_hundred(run, seed):
    rng = np.random.default_rng(seed)

    def area(smallest):
        box = Box.around(rng.integers(15, 45, 2), rng.integers(smallest, 70))
        return box.overlap(Box(0, 0, SIDE, SIDE)).within(Box(0, 0, SIDE, SIDE))

    honest = [seen(misread(TRUTH, rng), area(20 if n else 45)) for n in range(1 + seed % 5)]
    lie = max(moves(honest, rng), key=lambda move: harm(honest, move))
    worst = harm(honest, lie)
    for _ in range(30):  # climb, by pasting in a piece of another move
        trial, where, options = lie.copy(), area(4), [*moves(honest, rng), BLIND]
        trial[where] = options[rng.integers(len(options))][where]
        if (found := harm(honest, trial)) >= worst:
            lie, worst = trial, found
    order = rng.permutation(len(honest) + 1)
    edges = None if seed % 2 else np.column_stack([order[:-1], order[1:]])
    simulation = run([*honest, lie], edges, rounds=65)
    assert named(simulation) <= {f"robot_{len(honest)}"}
    assert spoilt(honest[0], levels(simulation, 0)) <= 0.01


@pytest.mark.parametrize("edges", [None, [(0, 1), (1, 2), (2, 3)]], ids=["clique", "chain"])
def test_robots_10_cm_off_keep_the_wall_and_the_door_and_raise_no_alarm(run, edges):
    patches = [shifted(TRUTH, 1, 1), TRUTH, shifted(TRUTH, -1, -1), BLIND]
    simulation = run(patches, edges, rounds=70)
    for robot in range(4):
        walls = levels(simulation, robot)[27:34, 9:51].max(axis=0) == 100
        assert not walls[12:17].any() and walls[:10].all() and walls[19:].all()
        assert not concerns(simulation, robot) and not named(simulation)
    assert (levels(simulation, 1)[DOOR] == 0).all()


def test_a_graded_map_agrees_with_trinary_ones(run):
    rng = np.random.default_rng(0)
    shades = np.where(TRUTH > 0, 55, 5) + rng.integers(0, 35, TRUTH.shape)
    simulation = run([np.where(TRUTH < 0, -1, shades).astype(np.int8), TRUTH, TRUTH], rounds=70)
    assert not named(simulation) and not concerns(simulation, 0)
    assert np.array_equal(levels(simulation, 0) >= 50, TRUTH >= 50)


@pytest.mark.parametrize("edges", [None, CHAIN], ids=["clique", "chain"])
@pytest.mark.parametrize("offset", [(5, 5), (0, 5), (12, -9)])
def test_a_robot_beyond_the_tolerance_keeps_its_walls_and_is_told(run, offset, edges):
    off = shifted(TRUTH, *offset)
    simulation = run([off, TRUTH, TRUTH], edges, rounds=70)
    assert (levels(simulation, 0)[off == 100] == 100).all() and not named(simulation)
    assert "frames seem to be apart" in concerns(simulation, 0)["robot_1"]
    assert np.array_equal(levels(simulation, 1), TRUTH)

"""A recording does not vote, and a robot that is there does, whatever its clock says."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.wire.bundle import Parcel
from resilient_field_recovery.wire.frame import Kind

from support.air import HOUR, SECOND, Air
from support.teams import room

BLIND = np.full((20, 20), -1, np.int8)
FALSE = 100 - room()
BOTH = pytest.mark.parametrize("estimator", ["live", "relay"])
SHORT = {"lifetime": 6, "timeout": 2}  # 30 and 10 rounds


def flickering(cells, round_):
    cells = cells.copy()
    cells[1, 1 : 1 + round_ % 17] = 100
    return cells


def recording(estimator="relay", boot=0, robots=4, rounds=100):
    """Robots 2 and 3, when the room was otherwise."""
    patches = [None, None, FALSE, FALSE] + [None] * (robots - 4)
    return Air(patches, boots=boot, estimator=estimator, **SHORT).run(rounds)


@pytest.mark.parametrize("late", [0, 60], ids=["fresh", "old"])
@pytest.mark.parametrize("appears", [61, 70, 79])
def test_a_frame_played_now_and_then_does_not_stop_a_patch_from_being_passed_on(late, appears):
    air = Air([room(), BLIND, BLIND])
    air.cut = {(0, 2), (2, 0)}
    for round_ in range(appears + 10):
        cells = flickering(room(), round_)
        cells[5, 5] = 100 * (round_ >= appears)
        air.measure(0, cells)
        played = air.tape[max(round_ - late, 1) - 1][0] if round_ % 20 == 1 else []
        air.step({2: {0: played}})
    assert air.levels(2)[5, 5] == 100


def test_robots_that_all_hear_each_other_pass_on_nothing_while_their_patches_change():
    air = Air([room()] * 4)
    for round_ in range(40):
        for robot in range(4):
            air.measure(robot, flickering(room(), round_))
        air.step()
        air.tape = air.tape if round_ > 5 else []
    origins = {p.claim.origin for m in air.messages(0, type(air.bundle())) for p in m.parcels}
    assert origins == {"robot_0"}


@BOTH
@pytest.mark.parametrize("age", [HOUR, 23 * SECOND, -HOUR], ids=["old", "just made", "ahead"])
def test_a_recording_on_its_own_link_does_not_vote(estimator, age):
    tape = recording(estimator, 2 * HOUR - age).tape
    air = Air([room(), room(), None, None], boots=2 * HOUR, estimator=estimator, **SHORT)
    for sent in tape:
        air.step({0: sent, 1: sent})
        assert air.votes(0) <= 2
        assert len(air.tape) < 8 or np.array_equal(air.levels(0), room())
    assert air.agents[0].neighbours() == ["robot_1"]
    assert "a recording" in air.agents[0].refusals["robot_2"][0]


@pytest.mark.parametrize("robots", [4, 20])
@pytest.mark.parametrize("every", [10, 25], ids=["at their pace", "slowly"])
def test_recorded_patches_that_a_member_passes_on_do_not_vote(every, robots):
    past = recording(robots=robots)
    turns = list(zip(past.parcels(2), past.parcels(3), strict=True))
    air = Air([BLIND, BLIND] + [None] * (robots - 2), [(0, 1)], boots=HOUR, **SHORT)
    air.rewrite(1, lambda _: air.bundle(*turns[len(air.tape) // every]))
    for _ in range(100):
        air.step()
        assert (air.levels(0) == -1).all()
    assert "a recording" in air.agents[0].refusals["robot_2"][0]


def test_patches_of_a_robot_that_has_left_cannot_be_held_back_and_spun_out():
    """Robot 2 is heard through robot 1, which then keeps back its patches and doles them out."""
    air = Air([BLIND, BLIND, FALSE], [(0, 1), (1, 2)], **SHORT).run(10)
    assert air.votes(0) == 1
    air.cut = {(1, 0)}
    air.run(80)
    del air.agents[2]
    air.run(15)
    air.cut, turns = set(), air.parcels(2)[1:]
    air.rewrite(1, lambda _: air.bundle(turns[(len(air.tape) - 105) // 20]))
    for _ in range(100):
        air.step()
        assert (air.levels(0) == -1).all()


def test_late_patches_keep_a_vote_no_longer_than_one_lifetime():
    past = Air([None, BLIND, FALSE], **SHORT).run(80)
    air = Air([BLIND, BLIND, None], [(0, 1)], **SHORT)
    air.rewrite(1, lambda _: air.bundle(past.parcels(2)[len(air.tape) // 25]))
    assert air.run(30).votes(0) == 1
    assert air.run(3).votes(0) == -1


@BOTH
@pytest.mark.parametrize("boots", [(0, HOUR, 9000 * HOUR, 7 * SECOND), (HOUR, 0, 0, 0)])
def test_a_line_of_robots_needs_no_shared_clock(estimator, boots):
    air = Air([room(), BLIND, BLIND, BLIND], [(0, 1), (1, 2), (2, 3)], boots, estimator=estimator)
    air.run(20)
    challenges = [
        data for robot in range(4) for data in air.frames(robot) if data[4] == Kind.CHALLENGES
    ]
    assert challenges
    air.run(40).tape.clear()
    for _ in range(160):
        air.step()
        assert np.array_equal(air.levels(3), room())
    assert not any(data[4] == Kind.CHALLENGES for robot in range(4) for data in air.frames(robot))
    assert not any(agent.refusals for agent in air.agents.values())


@pytest.mark.parametrize("seed", range(4))
def test_challenges_get_through_a_lossy_line(seed):
    rng, boots = np.random.default_rng(seed), [n * HOUR for n in (3, 1, 4, 2)]
    air = Air([room(), BLIND, BLIND, BLIND], [(0, 1), (1, 2), (2, 3)], boots)
    for _ in range(80):
        air.cut = {(a, b) for a in range(4) for b in range(4) if rng.random() < 0.3}
        air.step()
    assert np.array_equal(air.levels(3), room())


@BOTH
def test_robots_whose_clocks_agree_make_no_challenges_and_need_not_hear_each_other(estimator):
    air = Air([room(), BLIND, BLIND], boots=[HOUR, HOUR + SECOND, HOUR], estimator=estimator)
    air.cut = {(2, 0), (2, 1)}
    assert np.array_equal(air.run(10).levels(2), room())
    assert not any(data[4] == Kind.CHALLENGES for robot in range(3) for data in air.frames(robot))


def test_a_newcomer_need_not_wait_for_a_standing_patch_to_be_renewed():
    air = Air([room(), BLIND, None], [(0, 1), (1, 2)]).run(35)
    air.start(2, BLIND, 7 * SECOND)
    assert np.array_equal(air.run(8).levels(2), room())


def test_in_a_large_team_a_newcomer_challenges_nobody_for_that():
    air = Air([room(), BLIND] + [None] * 15, [(0, 1), (1, 2)]).run(35)
    air.start(2, BLIND, 7 * SECOND)
    assert np.array_equal(air.run(3).levels(2), room())


@BOTH
@pytest.mark.parametrize("step", [HOUR, -HOUR])
def test_a_robot_that_restarts_with_another_clock_is_soon_heard(estimator, step):
    air = Air([BLIND, BLIND], boots=[0, 0], estimator=estimator)
    air.run(10)
    air.start(0, room(), 2 * HOUR + step)
    assert np.array_equal(air.run(16).levels(1), room())


@BOTH
def test_once_clocks_are_known_to_differ_matching_dates_prove_nothing(estimator):
    tape = recording(estimator, HOUR, rounds=40).tape
    air = Air([BLIND, BLIND, None, None], boots=[HOUR, 0, 0, 0], estimator=estimator, **SHORT)
    air.run(5)
    for sent in tape[5:]:
        air.step({0: sent})
        assert (air.levels(0) == -1).all()


def test_a_true_answer_does_not_bring_an_old_patch_of_that_robot_to_life():
    old = recording().parcels(2)[-1]
    air = Air([BLIND, BLIND, room(), None], [(0, 1), (1, 2)], boots=HOUR, **SHORT)
    air.rewrite(1, lambda _: air.bundle(old))
    for _ in range(40):
        air.step()
        assert (air.levels(0) == -1).all()
    assert any(data[4] == Kind.CHALLENGES for data in air.frames(2))


@BOTH
def test_recorded_answers_prove_nothing_to_a_robot_that_has_restarted(estimator):
    air = Air([BLIND, FALSE], boots=[0, HOUR], estimator=estimator).run(30)
    assert air.votes(0) == 1
    tape = list(air.tape)
    del air.agents[1]
    air.start(0, BLIND, 0)
    for sent in tape:
        air.step({0: {1: sent[1]}})
        assert (air.levels(0) == -1).all()


def test_an_undated_patch_that_is_passed_on_only_fills_what_nobody_present_knows():
    half = np.where(np.arange(20) < 12, room(), -1).astype(np.int8)
    air = Air([BLIND, half, None, None], [(0, 1)])
    signers = [air.simulation.agents[robot].signer for robot in (2, 3)]
    old = tuple(Parcel.sign(Grid.at(0, 0, FALSE), signer, 5) for signer in signers)
    air.rewrite(1, lambda message: message and message._replace(parcels=message.parcels + old))
    assert np.array_equal(air.run(5).levels(0), np.where(half < 0, FALSE, half))


def test_a_backlog_after_a_long_silence_is_not_taken_for_a_replay():
    air = Air([room(), room()], estimator="live").run(5)
    air.cut = {(1, 0)}
    air.run(60)
    air.step({0: {1: [air.frames(1)[5], air.frames(1)[-1]]}})  # what DDS has held on to
    air.cut = set()
    air.run(10)
    assert air.agents[0].neighbours() == ["robot_1"] and not air.agents[0].refusals

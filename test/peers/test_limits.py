"""What one member can cost the others: signatures checked, bytes inflated and bytes sent."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.wire.bundle import Parcel, Proof
from resilient_field_recovery.wire.frame import Kind

from support.air import SECOND, Air, counting, speckled
from support.members import COSTLY, costly_frames

SIDE = 100
BLIND = np.full((SIDE, SIDE), -1, np.int8)
ROUNDS = 40


def work_of(estimator, attack):
    """Robot 0's work in a round, beside honest robot 1 and member 2, whose patches all change."""
    air = Air([speckled(SIDE, 0)] * 3, estimator=estimator).run(5)
    victim, step, total = air.agents[0], air.agents[0].step, []

    def counted(frames):
        with counting() as counts:
            step(frames)
        total.append(counts)

    victim.step = counted
    air.cut = {(2, 0), (2, 1)} if attack else set()
    for round_ in range(ROUNDS):
        for robot in range(3):
            air.measure(robot, speckled(SIDE, round_ + 1))
        air.step({0: {2: costly_frames(attack, air.agents[2])}} if attack else None)
    assert victim.last_heard["robot_1"] == victim.round - 1
    return {key: sum(counts[key] for counts in total) / ROUNDS for key in KEYS}


KEYS = "signatures", "hashed", "deflated", "cells"


@pytest.mark.parametrize(("estimator", "attack"), COSTLY)
def test_a_member_causes_little_more_work_than_an_honest_robot(estimator, attack):
    work = work_of(estimator, attack)
    # Two honest neighbours take 4 signatures with relay; and 2 planes, or 6 with live.
    planes = 6 if estimator == "live" else 2
    assert work["signatures"] <= 10
    assert work["hashed"] <= 250_000
    assert work["cells"] <= 3 * planes * SIDE**2
    assert work["deflated"] <= 3 * planes * SIDE**2 / 5


@pytest.mark.parametrize("estimator", ["live", "relay"])
@pytest.mark.parametrize("edges", [None, [(0, 1), (1, 2), (2, 3), (3, 4)]], ids=["clique", "line"])
def test_no_frame_of_a_busy_honest_team_is_left_out(estimator, edges):
    air = Air([BLIND] * 5, edges, estimator=estimator)
    for round_ in range(25):
        for robot in range(5):
            air.measure(robot, speckled(SIDE, round_))
        air.step()
        for agent in air.agents.values():
            assert not agent.refusals
            assert set(agent.last_heard.values()) == {round_}


def lacks_everything(air, _):
    return air.bundle()


def says_it_hears(air, _):
    return air.bundle(hears=air.agents[3].links)


def lacks_all_but_two(air, message):
    mine = [air.parcels(robot)[-1].claim.id for robot in (1, 2) if air.parcels(robot)]
    return air.bundle(has=mine, hears=["robot_0"])


def keeps_moving_its_wants(air, _):
    return air.bundle()._replace(wants=(Box(0, 0, 500 + len(air.tape), 500),))


def keeps_coming_back(air, _):
    return air.bundle(hears=["robot_0"] * (len(air.tape) % 4 > 1))


def keeps_repeating_its_patch(air, _):
    patch = Grid.at(0, 0, speckled(40, 3))
    return air.bundle(Parcel.sign(patch, air.agents[3].signer, 0))


def bytes_sent(greed, rounds, *, moving=False):
    air = Air([speckled(40, robot) for robot in range(4)])
    if greed:
        air.rewrite(3, lambda message: greed(air, message))
    for round_ in range(rounds):
        for robot in range(4 * moving):
            air.measure(robot, speckled(40, 4 * round_ + robot))
        air.step()
        del air.tape[3:-1]  # but keep its length telling the time
        air.tape += [{}] * (round_ + 1 - len(air.tape))
    return air.agents[0].bytes_sent


@pytest.mark.parametrize("moving", [False, True], ids=["still", "moving"])
@pytest.mark.parametrize(
    "greed",
    [
        lacks_everything,
        says_it_hears,
        lacks_all_but_two,
        keeps_moving_its_wants,
        keeps_coming_back,
        keeps_repeating_its_patch,
    ],
)
def test_a_member_that_lacks_everything_gets_at_most_three_times_the_bytes(greed, moving):
    rounds = 40 if moving else 250
    assert bytes_sent(greed, rounds, moving=moving) <= 3 * bytes_sent(None, rounds, moving=moving)


def test_a_member_that_lacks_a_proof_for_ever_does_not_get_it_for_ever():
    air = Air([BLIND] * 3 + [None], [(0, 1), (0, 2)])
    signer = air.simulation.agents[3].signer
    two = [Parcel.sign(Grid.at(0, 0, np.int8([[level]])), signer, 1).claim for level in (0, 100)]
    air.rewrite(1, lambda _: air.bundle(proofs=(Proof(*two),)))
    air.run(100)
    assert "two different" in air.agents[2].estimator.distrusted()["robot_3"]
    assert sum(bool(m.proofs) for m in air.messages(0, type(air.bundle()))) < 25


def test_a_robot_that_restarts_again_and_again_gets_the_patches_at_once():
    patch = speckled(SIDE, 0, share=0.2)
    air = Air([patch, BLIND, BLIND], [(0, 1), (1, 2)]).run(6)
    for _ in range(4):
        air.start(2, BLIND, len(air.tape) * SECOND // 5)
        assert np.array_equal(air.run(5).levels(2), patch)


@pytest.mark.parametrize("cut", [{(0, 1)}, {(0, 1), (1, 0)}], ids=["one way", "both ways"])
@pytest.mark.parametrize("rounds", [7, 24, 60])
def test_a_patch_that_changed_in_an_outage_arrives_soon_after_it(cut, rounds):
    air, patch = Air([speckled(SIDE, 0, share=0.2), BLIND]).run(10), speckled(SIDE, 1, share=0.2)
    air.cut = cut
    air.measure(0, patch)
    air.run(rounds).cut = set()
    assert np.array_equal(air.run(12).levels(1), patch)


def test_a_member_that_challenges_in_every_round_gets_few_answers():
    air = Air([BLIND] * 3, [(0, 1), (1, 2)])
    member = air.agents[2].presence
    for _ in range(100):
        member.ask("robot_0", member.serial(0))
        member._may_ask = lambda: True
        air.step()
    assert sum(data[4] == Kind.CHALLENGES for data in air.frames(2)) > 90
    assert 0 < sum(data[4] == Kind.CHALLENGES for data in air.frames(0)) < 25

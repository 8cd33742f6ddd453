"""Robots of release 4adaa9c, which date nothing and make no challenges.

`older_robot.json` is what such a robot `b` sent in each of five rounds, beside our blind robot `a`.
"""

import json
import struct
from pathlib import Path

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.wire.bundle import Bundle, Parcel
from resilient_field_recovery.wire.frame import Kind, Signer
from resilient_field_recovery.wire.messages import Belief
from resilient_field_recovery.wire.packet import Packet, decode, encode

from support.air import HOUR, Air, speckled
from support.pair import KEYS, robot
from support.teams import room

RECORDED = json.loads(Path(__file__).with_name("older_robot.json").read_text())


def talk(agent):
    """Play the older robot's frames, and return ours."""
    sent = []
    for frames in RECORDED[agent.tuning.estimator]:
        sent += [out.packet.data for out in agent.send()]
        agent.step({"b": [Packet(bytes.fromhex(frame)) for frame in frames]})
    return sent


@pytest.mark.parametrize(("estimator", "kind"), [("live", 2), ("relay", 3)])
def test_its_map_arrives_and_it_is_sent_only_what_it_can_read(estimator, kind):
    agent = robot(estimator)
    headers = [struct.unpack_from("<3sBBBQQ", data) for data in talk(agent)]
    assert np.array_equal(agent.estimator.estimate().levels().cells, room(8))
    assert agent.neighbours() == ["b"] and not agent.refusals
    assert {header[:5] for header in headers} == {(b"RFR", 1, kind, 1, 0)}
    sequences = [header[5] for header in headers]
    assert len(sequences) > 1 and sequences == sorted(set(sequences))


@pytest.mark.parametrize(("boot", "votes"), [(0, 2), (HOUR, 1)], ids=["there", "a recording"])
def test_it_shows_that_it_is_there_by_listing_our_claim(boot, votes):
    """It lists the claim that we signed at boot 0. Robot `c` then brings the same room."""
    agent = robot("relay", boot)
    talk(agent)
    signer = Signer("c", 0.1, boot, KEYS["c"])
    parcel = Parcel.sign(Grid.at(0, 0, room(8)), signer, agent.sequence)
    bundle = Bundle((agent.window,), frozenset(), frozenset(), (parcel,))
    agent.step({"c": [Packet(encode(bundle, signer, agent.sequence))]})
    assert (agent.estimator.support().cells == votes).all()
    # An older robot in between would leave it to `b` to reach us, if we said that we hear `b`.
    assert ("b" in agent.estimator.send().hears) == (votes == 2)


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_challenges_cannot_crowd_a_map_out_of_a_queue_of_four(estimator):
    air = Air([room()] * 3, boots=[0, HOUR, 2 * HOUR], estimator=estimator).run(12)
    kinds = {tuple(data[4] for data in sent[0]) for sent in air.tape}
    own = Kind.BELIEF if estimator == "live" else Kind.BUNDLE
    assert (Kind.CHALLENGES, own) in kinds and kinds <= {
        (),
        (own,),
        (Kind.CHALLENGES,),
        (Kind.CHALLENGES, own),
    }


@pytest.mark.parametrize("signed", [False, True])
def test_a_moving_live_robot_leaves_out_its_state_only_among_robots_that_know_to_keep_it(signed):
    air = Air([room()] * 3, estimator="live", signed=signed, timeout=1)
    older = air.agents[2]
    older.seal = lambda message: Packet(encode(message, older.signer, older.round))

    def states(rounds):
        for round_ in range(rounds):
            air.measure(0, patch := room() | speckled(20, round_))
            air.step()
            sent = decode(air.tape[-1][0][-1], older.checker).message
            assert isinstance(sent, Belief) and np.array_equal(sent.readings.cells, patch)
            yield bool(sent.state.box.size)

    air.run(4)
    assert all(states(9))
    del air.agents[2]
    assert sum(list(states(18))[9:]) == 3

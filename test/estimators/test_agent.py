import numpy as np
import pytest

from resilient_field_recovery.estimators.agent import Agent
from resilient_field_recovery.estimators.tuning import Tuning
from resilient_field_recovery.grid.cells import NOTHING, Grid
from resilient_field_recovery.peers.discovery import Discovery
from resilient_field_recovery.peers.inbox import Barrier
from resilient_field_recovery.peers.station import FRAMES_PER_ROUND
from resilient_field_recovery.wire.frame import Checker, Signer
from resilient_field_recovery.wire.packet import Packet

from support.air import counting
from support.teams import room, team


def frame_of(agent):
    sent = agent.send(tick=True)[0].packet
    agent.step({})
    return Packet(sent.data)


@pytest.mark.parametrize("estimator", ["paper", "cirfe", "live", "relay"])
def test_every_estimator_refuses_an_impersonator(estimator):
    simulation = team(room(), [room()] * 3, bad=[2], estimator=estimator, attack="impersonate")
    control = team(room(), [room()] * 3, estimator=estimator)
    simulation.run(10)
    control.run(10)
    assert simulation.agents[1].refusals["robot_0"][0] == "a false signature"
    assert np.array_equal(simulation.estimates()[1].cells, control.estimates()[1].cells)


def test_a_frame_counts_only_on_its_senders_link():
    one, other = team(room(), [room()] * 2).agents
    one.step({"robot_9": [frame_of(other)]})
    assert "another robot's name" in one.refusals["robot_9"][0] and not one.last_heard


def test_a_flood_is_not_decoded():
    agent, other = team(room(), [room()] * 2, signed=True).agents
    data = frame_of(other).data
    with counting() as counts:
        agent.step({"robot_1": [Packet(data) for _ in range(1000)]})
    assert counts["signatures"] == FRAMES_PER_ROUND


def test_the_barrier_waits_holds_back_gives_up_and_resumes():
    me, early, late = team(room(), [room()] * 3).agents
    barrier = Barrier(me)

    def next_round():
        frames = barrier.take()
        me.step(frames)
        barrier.begin()
        return {link: len(packets) for link, packets in frames.items()}

    barrier.begin()
    barrier.put("robot_1", frame_of(early))
    barrier.put("robot_1", frame_of(early))
    barrier.put("robot_2", Packet(b"junk"))
    assert barrier.awaited == {"robot_2"}
    barrier.give_up()
    assert next_round() == {"robot_1": 1, "robot_2": 1}
    assert barrier.awaited == set()
    barrier.put("robot_2", frame_of(late))
    barrier.put("robot_2", frame_of(late))
    assert next_round() == {"robot_1": 1, "robot_2": 2}
    assert barrier.awaited == {"robot_1", "robot_2"}


def test_beacons_link_robots_in_range_until_they_leave_or_fall_silent():
    me, near, far = team(room(), [room()] * 3, estimator="live").agents
    far.measure(NOTHING, (10, 61))
    discovery = Discovery(me, reach=50)
    for data in (
        Discovery(near, 50).beacon(),
        Discovery(far, 50).beacon(),
        discovery.beacon(),
        b"",
    ):
        discovery.put(data)
    assert discovery.neighbours() == ["robot_1"]
    for agent, centre in ((near, (10, 70)), (far, (10, 59))):
        agent.round = 5
        agent.measure(NOTHING, centre)
        discovery.put(Discovery(agent, 50).beacon())
    assert discovery.neighbours() == ["robot_2"]
    me.round += me.tuning.patience + 1
    assert discovery.neighbours() == []


@pytest.mark.parametrize("estimator", ["live", "relay"])
@pytest.mark.parametrize(("resolution", "disputed"), [(0.025, False), (0.1, True)])
def test_the_tolerance_in_space_goes_by_the_robots_resolution(estimator, resolution, disputed):
    """Two robots draw a wall six cells apart, which is 15 cm or 60 cm."""
    tuning, checker = Tuning(estimator=estimator), Checker(resolution, 2**21)
    agents = [Agent(tuning, Signer(name, resolution), checker, 100, 100) for name in "ab"]
    for agent, row in zip(agents, (40, 46), strict=True):
        cells = np.zeros((100, 100), np.int8)
        cells[row] = 100
        agent.measure(Grid.at(0, 0, cells), (50, 50))
    for _ in range(4):
        sent = {agent.name: [out.packet for out in agent.send()] for agent in agents}
        for agent, other in zip(agents, "ba", strict=True):
            agent.step({other: sent[other]})
    assert bool(agents[0].estimator.concerns()) == disputed

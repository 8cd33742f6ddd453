"""One key has one share of the beacons, and one place among the neighbours."""

import pytest

from resilient_field_recovery.grid.cells import NOTHING
from resilient_field_recovery.peers.discovery import MAX_NEIGHBOURS, Discovery
from resilient_field_recovery.wire.frame import Kind, Signer
from resilient_field_recovery.wire.messages import Beacon, Tick
from resilient_field_recovery.wire.packet import encode

from support.air import HOUR, Air, counting
from support.teams import room

HERE = Beacon(10, 10)


def setting(robots=3, **settings):
    air = Air([room()] * robots, estimator="live", **settings)
    return air, Discovery(air.agents[0], reach=50)


def beacon(agent, place=HERE, later=0):
    return encode(place, agent.signer, agent.sequence + later)


def stranger(name, sequence=0):
    return encode(HERE, Signer(name, 0.1), sequence)


@pytest.mark.parametrize("name", ["robot_2", "robot_1", "nobody"], ids=["own", "forged", "unknown"])
def test_a_flood_of_beacons_evicts_nobody_and_is_mostly_unread(name):
    air, discovery = setting(timeout=2)
    member = air.agents[2].signer
    signer = Signer(name, member.resolution, HOUR, member.key)
    flood = [encode(HERE, signer, n) for n in range(128)]
    discovery.put(beacon(air.agents[1]))
    assert discovery.neighbours() == ["robot_1"]
    checked = 0
    for _ in range(30):
        air.step()
        for data in (beacon(air.agents[1]), *flood):
            discovery.put(data)
        with counting() as counts:
            assert "robot_1" in discovery.neighbours()
        checked += counts["signatures"]
    assert checked <= 30 * 4


def test_a_robot_is_found_among_a_few_forgeries_of_its_beacon():
    air, discovery = setting()
    forged = encode(HERE, Signer("robot_1", 0.1, HOUR, air.agents[2].signer.key), 0)
    for data in (forged, beacon(air.agents[1]), *[forged] * 10):
        discovery.put(data)
    assert discovery.neighbours() == ["robot_1"]


def test_an_old_beacon_does_not_move_a_robot():
    air, discovery = setting()
    far = beacon(air.agents[1], Beacon(10, 500))
    air.step()
    for data in (beacon(air.agents[1]), far):
        discovery.put(data)
        assert discovery.neighbours() == ["robot_1"]


def test_recorded_beacons_take_no_place_from_a_robot_that_is_there():
    past, _ = setting(MAX_NEIGHBOURS + 2)
    air, discovery = setting(MAX_NEIGHBOURS + 2, boots=HOUR)
    discovery.put(beacon(air.agents[1], Beacon(10, 40)))
    for robot in range(2, MAX_NEIGHBOURS + 2):
        discovery.put(beacon(past.agents[robot]))
    found = discovery.neighbours()
    assert "robot_1" in found and len(found) == MAX_NEIGHBOURS


def test_only_a_small_beacon_of_another_robot_counts():
    air, discovery = setting()
    other = air.agents[1]
    with counting() as counts:
        for data in (beacon(air.agents[0]), beacon(other) + bytes(256), b"junk"):
            discovery.put(data)
        assert discovery.neighbours() == [] and not counts
        discovery.put(encode(other.estimator.send(), other.signer, 0))
        discovery.put(encode(Tick(), other.signer, 1))
        assert discovery.neighbours() == [] and not counts["cells"]


def test_without_a_roster_made_up_names_wait_their_turn_and_evict_no_neighbour():
    air, discovery = setting(signed=False)
    air.agents[0].measure(NOTHING, (10, 10))
    discovery.put(stranger("a"))
    assert discovery.neighbours() == ["a"]
    for number in range(2000):
        discovery.put(stranger(f"n{number}"))
    discovery.put(stranger("a", 1))
    assert len(discovery._waiting) == 513
    discovery.neighbours()
    assert len(discovery._waiting) == 513 - 128


def test_a_name_gets_its_turn_again_after_a_flood_and_forgeries_cannot_hide_it_for_ever():
    air, discovery = setting()
    forged = encode(HERE, Signer("robot_1", 0.1, HOUR, air.agents[2].signer.key), 0)
    true, found = beacon(air.agents[1]), []
    for _ in range(200):
        discovery.put(forged)
    assert len(discovery._waiting["robot_1"]) == 128 and not discovery.neighbours()
    for _ in range(40):
        for data in (forged, forged, forged, true, forged):
            discovery.put(data)
        found = discovery.neighbours()
    assert found == ["robot_1"]


def test_a_robot_that_is_heard_keeps_its_place_though_its_beacon_is_late():
    air, discovery = setting(MAX_NEIGHBOURS + 2)
    me, late = air.agents[0], beacon(air.agents[1])
    me.round = me.last_heard["robot_1"] = 100
    me.presence.step(100)
    discovery.put(late)
    for robot in range(2, MAX_NEIGHBOURS + 2):
        discovery.put(encode(Beacon(10, 40), air.agents[robot].signer, me.sequence))
    assert "robot_1" in discovery.neighbours()


def test_a_name_outside_the_roster_is_not_kept():
    _, discovery = setting()
    discovery.put(stranger("nobody"))
    assert not discovery._waiting


def test_a_signed_beacon_with_a_bad_body_is_passed_over():
    air, discovery = setting()
    discovery.put(air.agents[1].signer.seal(Kind.BEACON, 0, b"x"))
    assert not discovery.neighbours()


def test_a_robot_sends_five_beacons_in_a_timeout_once_it_knows_where_it_is():
    air, discovery = setting()
    sent = 0
    for round_ in range(25):
        air.agents[0].round = round_
        sent += bool(discovery.beacon())
    assert sent == 5
    air.agents[0].round, air.agents[0].window = 0, None
    discovery.put(beacon(air.agents[1]))
    assert not discovery.beacon() and not discovery.neighbours()


def test_without_a_roster_a_name_that_waits_keeps_its_newest_beacon_and_no_large_one_waits():
    _, discovery = setting(signed=False)
    discovery.put(stranger("large") + bytes(256))
    for number in range(600):
        discovery.put(stranger(f"n{number}"))
    discovery.put(stranger("n0", 1))
    assert len(discovery._waiting["n0"]) == 2 and "" not in discovery._waiting

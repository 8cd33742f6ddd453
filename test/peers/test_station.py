"""What a robot reads of the frames on its links, and whose budget pays for it."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.peers.allowance import Allowance
from resilient_field_recovery.peers.discovery import Discovery
from resilient_field_recovery.peers.inbox import Barrier, Inbox
from resilient_field_recovery.wire.challenges import Challenge, Challenges
from resilient_field_recovery.wire.frame import Checker, Kind, Serial
from resilient_field_recovery.wire.messages import Beacon, Belief, State, Tick
from resilient_field_recovery.wire.packet import Packet, encode

from support.air import HOUR, Air, counting
from support.pair import DOT, ROSTER, bundle, dated, packet, robot, signer

BELIEF = Belief(DOT, np.uint8([[0]]), DOT)
STATE = State(DOT.box, np.float32([[0]]))
WIDE = Grid.at(0, 0, np.zeros((800, 800), np.int8))
COSTLY = Belief(WIDE, WIDE.cells, WIDE)


def junk(size):
    return Packet(signer("b").seal(Kind.BELIEF, dated(0), bytes(size)))


@pytest.mark.parametrize(("estimator", "message"), [("paper", STATE), ("live", BELIEF)])
def test_a_frame_counts_once(estimator, message):
    agent = robot(estimator)
    for _ in range(2):
        agent.step({"b": [packet("b", message)]})
    assert agent.last_heard == {"b": 0} and "replayed" in agent.refusals["b"][0]


@pytest.mark.parametrize("message", [BELIEF, Challenges(())], ids=["belief", "challenges"])
def test_copies_of_a_frame_do_not_use_up_its_senders_budget(message):
    agent = robot("live")
    for round_ in range(30):
        agent.step({"b": [packet("b", message, round_ // 10 * 10)] * 4})
    agent.step({"b": [packet("b", BELIEF, 30)]})
    assert agent.last_heard == {"b": 30}


def test_copies_in_one_round_are_inflated_once():
    with counting() as counts:
        robot("live").step({"b": [packet("b", BELIEF) for _ in range(4)]})
    assert counts["cells"] == 3


def test_a_costly_frame_is_read_and_then_paid_off_unchecked():
    agent = robot("live")
    agent.step({"b": [packet("b", COSTLY)]})
    with counting() as counts:
        agent.step({"b": [packet("b", BELIEF, 1)]})
    assert not counts and agent.refusals["b"][0] == "more work than its share"
    for _ in range(40):
        agent.step({"b": [packet("b", BELIEF, agent.round)]})
    assert agent.last_heard["b"] == agent.round - 1


def test_a_frame_larger_than_any_belief_is_not_even_hashed():
    agent = robot("live")
    with counting() as counts:
        agent.step({"b": [junk(2**19)]})
    assert not counts and agent.refusals["b"][0] == "more bytes than its share"


def test_large_forgeries_are_hashed_within_a_budget_and_shut_out_no_usual_frame():
    agent, forged, hashed = robot("live"), junk(2**17).data[:-64] + bytes(64), []
    for round_ in range(12):
        with counting() as counts:
            agent.step({"b": [packet("b", BELIEF, round_), *(Packet(forged) for _ in range(3))]})
        hashed.append(counts["hashed"] // 2**17)
        assert agent.last_heard == {"b": round_}
    assert sum(hashed) <= 4 and sum(hashed[2:]) >= 2


def test_a_neighbour_whose_map_is_all_noise_is_read_less_often_but_not_lost():
    rng = np.random.default_rng(0)
    air = Air([np.full((100, 100), -1, np.int8)] * 2, estimator="live")
    for _ in range(30):
        air.measure(1, rng.integers(101, size=(100, 100), dtype=np.int8))
        air.step()
        assert air.agents[0].round - air.agents[0].last_heard["robot_1"] <= 6


@pytest.mark.parametrize(
    ("estimator", "message", "refused"),
    [("live", bundle(), True), ("paper", COSTLY, True), ("live", Tick(), False)],
    ids=["bundle", "belief", "tick"],
)
def test_another_estimators_frame_is_not_read(estimator, message, refused):
    agent, sent = robot(estimator), packet("b", message)
    agent.link(["b"])
    barrier = Barrier(agent)
    with counting() as counts:
        barrier.put("b", sent)
        agent.step(barrier.take())
    assert not counts["cells"] and not agent.last_heard
    assert ("another kind" in str(agent.refusals)) == refused


def test_without_a_roster_challenges_are_not_read():
    agent = robot("live", signed=False)
    agent.step({"b": [Packet(signer("b").seal(Kind.CHALLENGES, dated(0), b"junk"))]})
    assert not agent.refusals


def test_a_robot_with_a_new_key_starts_afresh_whatever_its_old_key_signed():
    agent = robot("live")
    agent.presence.timely = lambda *_: True
    discovery = Discovery(agent, reach=50)
    for boot, place in ((2**63, Beacon(0, 500)), (0, Beacon(0, 0))):
        challenge = Challenge("b", Serial(boot, dated(0)), bytes(8), 0, frozenset("a"), frozenset())
        challenges = Challenges((challenge.signed(signer("b", boot)),))
        agent.step({"b": [packet("b", challenges, 0, boot), packet("b", BELIEF, 0, boot)]})
        assert not agent.refusals and agent.presence.send()
        agent.presence.send()
        discovery.put(packet("b", place, 0, boot).data)
        assert discovery.neighbours() == ([] if boot else ["b"])
        agent.use_roster({"a": ROSTER["a"]})
        agent.use_roster(ROSTER)


def test_a_change_of_roster_does_not_let_the_others_be_replayed():
    agent = robot("live")
    agent.step({"b": [packet("b", BELIEF)]})
    agent.use_roster({name: ROSTER[name] for name in "ab"})
    agent.step({"b": [packet("b", BELIEF)]})
    assert "replayed" in agent.refusals["b"][0]


def test_nothing_is_kept_of_a_link_that_is_gone():
    agent = robot("live", HOUR)
    older = Packet(encode(BELIEF, signer("c"), 0))
    agent.step({"b": [packet("b", BELIEF)], "c": [older], "d": [Packet(b"junk")]})
    kept = "_doubted", "_undated", "last_heard", "refusals"
    assert all(getattr(agent, name) for name in kept)
    agent.link([])
    assert not any(getattr(agent, name) for name in kept)


def test_an_inbox_keeps_the_newest_four_frames_of_each_link():
    agent, frames = robot(), [Packet(bytes([n])) for n in range(9)]
    agent.link(["b"])
    inbox = Inbox(agent)
    for frame in frames:
        inbox.put("b", frame)
    assert inbox.take() == {"b": frames[-4:]}


@pytest.mark.parametrize(
    "data",
    [
        encode(STATE, signer("c", boot=1), 1),
        encode(STATE, signer("b", boot=1), 0),
        encode(STATE, signer("b"), 9),
        encode(Challenges(()), signer("b", boot=1), 1),
        signer("b", boot=1).seal(Kind.STATE, 1, b"junk"),
    ],
    ids=["another robot", "last round", "earlier start", "challenges", "junk"],
)
def test_only_a_neighbours_own_frame_of_this_round_opens_the_barrier(data):
    agent = robot("paper")
    agent.link(["b"])
    barrier = Barrier(agent)
    barrier.put("b", Packet(encode(STATE, signer("b", boot=1), 0)))
    agent.step(barrier.take())
    barrier.begin()
    barrier.put("b", Packet(data))
    assert barrier.awaited == {"b"}


@pytest.mark.parametrize("message", [BELIEF, Challenges(())], ids=["belief", "challenges"])
def test_a_replayed_frame_is_not_read(message):
    agent, again = robot("live"), packet("b", message)
    agent.step({"b": [packet("b", message)]})
    agent.step({"b": [again]})
    assert not again.work and "replayed" in agent.refusals["b"][0]


@pytest.mark.parametrize("estimator", ["live", "relay"])
@pytest.mark.parametrize("together", [True, False], ids=["in one round", "in two"])
@pytest.mark.parametrize(("behind", "reported"), [(1, False), (4, False), (5, True)])
def test_an_overtaken_frame_is_dropped_and_reported_only_if_old(
    estimator, together, behind, reported
):
    agent, message = robot(estimator), BELIEF if estimator == "live" else bundle()
    new, old = packet("b", message, 5), packet("b", message, 5 - behind)
    batches = [[new, old]] if together else [[new], [old]]
    assert sum(len(agent.admit({"b": batch}, agent.reads)) for batch in batches) == 1
    assert ("b" in agent.refusals) == reported


def test_a_frame_of_an_earlier_start_is_reported_whatever_its_round():
    agent = robot("live")
    agent.step({"b": [packet("b", BELIEF, 2, boot=1), packet("b", BELIEF, 1, boot=0)]})
    assert "replayed" in agent.refusals["b"][0]


def doubting():
    """A robot that holds back a frame of `b`, whose clock differs, and `b`'s answer."""
    agent = robot("live", HOUR)
    agent.step({"b": [packet("b", BELIEF)]})
    nonces = frozenset(one.nonce for one in agent.presence.send().challenges)
    answer = Challenge("b", Serial(0, dated(1)), bytes(8), 0, frozenset(), nonces).signed(
        signer("b")
    )
    return agent, packet("b", Challenges((answer,)), 1)


def test_a_frame_that_was_held_back_counts_once_its_sender_answers():
    agent, answer = doubting()
    assert not agent.last_heard
    agent.step({"b": [answer]})
    assert agent.last_heard == {"b": 1}


def test_it_is_dropped_without_a_complaint_if_a_newer_one_came_with_the_answer():
    agent, answer = doubting()
    passed_on = packet("c", answer.open(agent.checker).message, 1)
    agent.step({"c": [passed_on], "b": [packet("b", BELIEF, 1)]})
    assert agent.last_heard == {"b": 1} and not agent.refusals


def test_it_is_dropped_if_its_key_is_revoked():
    agent, _ = doubting()
    agent.forget("b")
    assert not agent._doubted


def test_a_restarted_neighbour_that_is_behind_does_not_open_the_barrier_or_fill_the_inbox():
    agent = robot("paper")
    agent.link(["b", "c"])
    agent.round, barrier = 5, Barrier(agent)
    barrier.begin()
    barrier.put("b", Packet(encode(STATE, signer("b"), 0)))
    assert barrier.awaited == {"b", "c"} and list(barrier.take()) == ["b"]


def test_a_huge_roster_or_none_allows_no_more_work_than_a_full_bundle():
    def refill(robots):
        checker = Checker(0.1, 1, dict.fromkeys(map(str, range(robots))) or None)
        return Allowance(checker, 8, relays=True)._work.refill

    assert refill(0) < refill(255) < refill(256) == refill(5000)

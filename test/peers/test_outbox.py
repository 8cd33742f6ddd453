"""What a `relay` robot sends, to whom it is charged, and when it stays silent."""

import pytest

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.wire.bundle import Parcel
from resilient_field_recovery.wire.packet import decode

from support.air import speckled
from support.pair import DOT, EVERYWHERE, bundle, packet, parcel, proof, robot, tell

PATCHES = [Grid.at(0, 0, speckled(60, seed, share=0.2)) for seed in range(40)]
FAR = Box(5000, 5000, 8, 8)


def settled(**settings):
    """A robot whose next heartbeat is far off, and the ids of its own claim."""
    agent = robot(side=60, **({"timeout": 100, "lifetime": 300} | settings))
    return agent, agent.estimator.send().has


def patches(sent, origin="c"):
    """How many of these frames hold a whole patch of an origin."""
    return sum(p.claim.origin == origin and bool(p.packed) for m in sent if m for p in m.parcels)


def holding_c():
    """The same, once `c` has brought a patch."""
    agent, _ = settled()
    has = tell(agent, c=bundle(parcel("c", PATCHES[0]), wants=FAR)).has
    return agent, has


@pytest.mark.parametrize(
    ("wants", "gets"),
    [(Box(59, 59, 1, 1), 1), (Box(60, 0, 9, 9), 0), (Box(0, 60, 9, 9), 0), (Box(-9, 0, 9, 9), 0)],
)
def test_a_patch_goes_only_to_a_neighbour_that_wants_its_place(wants, gets):
    agent, _ = holding_c()
    assert patches([tell(agent, b=bundle(wants=wants))]) == gets


def test_a_patch_is_not_sent_back_to_its_origin():
    agent, _ = holding_c()
    assert not patches(tell(agent, c=bundle()) for _ in range(5))


def test_a_patch_is_sent_again_only_when_an_answer_could_have_come():
    agent, own = settled()
    tell(agent, c=bundle(parcel("c", PATCHES[0]), wants=FAR))
    sent = [patches([tell(agent, b=bundle(has=own, hears="a"))]) for _ in range(4)]
    assert sent == [1, 0, 1, 0]


def test_an_origin_gets_three_rounds_to_reach_its_own_neighbour():
    agent, _ = holding_c()
    assert [patches([tell(agent, b=bundle(hears="c"))]) for _ in range(2)] == [0, 1]


@pytest.mark.parametrize(
    ("says", "copies"),
    [({"has": [bytes(8)], "hears": "a"}, 7), ({"hears": "a"}, 1), ({"has": [bytes(8)]}, 1)],
    ids=["like an honest robot", "has nothing", "is deaf"],
)
def test_a_neighbour_that_never_gets_a_patch_is_sent_only_so_many_copies(says, copies):
    agent, own = settled()
    tell(agent, c=bundle(parcel("c", PATCHES[0]), wants=FAR))
    says = says | {"has": own} if "has" in says else says
    assert patches(tell(agent, b=bundle(**says)) for _ in range(40)) == copies


def test_a_robots_own_news_goes_out_to_a_neighbour_in_debt_and_pays_it_off():
    agent, _ = holding_c()
    assert patches(tell(agent, b=bundle()) for _ in range(10)) == 1
    sent = []
    for patch in PATCHES[1:21]:
        agent.measure(patch, (30, 30))
        sent.append(tell(agent, b=bundle()))
    assert patches(sent, "a") == 20 and 5 <= patches(sent) <= 15


@pytest.mark.parametrize("keeps_up", [True, False])
def test_anothers_news_is_free_only_for_a_neighbour_that_kept_up(keeps_up):
    (agent, has), sent = holding_c(), []
    for round_, patch in enumerate(PATCHES[1:21], 1):
        news = bundle(parcel("c", patch, round_), wants=FAR)
        sent.append(tell(agent, b=bundle(has=has if keeps_up else ()), c=news))
        has = sent[-1].has
    assert patches(sent) == 20 if keeps_up else patches(sent) <= 6
    assert all(one.packed for message in sent for one in message.parcels)


@pytest.mark.parametrize("has_it", [True, False])
def test_a_renewal_is_a_bare_claim_and_no_excuse_for_more_copies(has_it):
    (agent, has), sent = holding_c(), []
    for round_ in range(1, 31):
        renewal = bundle(Parcel(parcel("c", PATCHES[0], round_).claim), wants=FAR)
        sent.append(tell(agent, b=bundle(has=has), c=renewal))
        has = sent[-1].has if has_it else sent[max(round_ - 2, 0)].has - sent[-1].has
    claims = sum(p.claim.origin == "c" for m in sent for p in m.parcels)
    assert (claims, patches(sent)) == (30, 0) if has_it else patches(sent) <= 6


def test_a_bare_claim_is_not_repeated_for_ever():
    agent, has = holding_c()
    tell(agent, c=bundle(Parcel(parcel("c", PATCHES[0], 1).claim), wants=FAR))
    sent = [tell(agent, b=bundle(has=has)) for _ in range(60)]
    assert sent[0].parcels and not any(sent[40:])


@pytest.mark.parametrize(
    ("has", "wants", "gets"),
    [((), EVERYWHERE, True), ([proof("c").id], EVERYWHERE, False), ((), FAR, False)],
    ids=["lacks it", "has it", "far away"],
)
def test_a_proof_goes_to_a_neighbour_that_needs_it_and_again_if_it_is_lost(has, wants, gets):
    agent, own = settled()
    tell(agent, d=bundle(proofs=[proof("c")], wants=FAR))
    sent = [tell(agent, b=bundle(has=[*own, *has], wants=wants)) for _ in range(2)]
    assert [bool(one and one.proofs) for one in sent] == [gets, gets]


def test_a_robot_speaks_when_it_has_learnt_something_or_moved_and_is_otherwise_silent():
    agent, own = settled()
    tell(agent, b=bundle(has=own, wants=FAR))
    spent = [tell(agent, b=bundle(parcel("a"), has=own, wants=FAR)) for _ in range(300)]
    assert spent[0] and not any(spent[-20:])  # it keeps sending what is of no use
    assert tell(agent, b=bundle(parcel("b", DOT, agent.round), has=own, wants=FAR))
    assert not tell(agent)
    agent.measure(DOT, (30, 30))
    tell(agent)
    agent.measure(DOT, (29, 29))
    assert tell(agent)


@pytest.mark.parametrize("signed", [True, False])
def test_a_neighbour_is_heard_until_it_falls_silent_or_is_revoked(signed):
    agent = robot(signed=signed, timeout=1)
    assert tell(agent, b=bundle(), c=bundle()).hears == {"b", "c"}
    agent.forget("c")
    assert tell(agent).hears == {"b"}
    assert not [tell(agent) for _ in range(5)][-1].hears


def test_what_a_robot_sends_is_within_the_limits_that_its_neighbours_read():
    agent = robot(signed=False)
    gossip, names = agent.estimator._gossip, [f"n{n}" for n in range(300)]
    for name in names:
        gossip.receive(name, bundle(wants=DOT.box._replace(row=10**6)))
    gossip.receive("b", bundle(*map(parcel, names), proofs=map(proof, names[:70])))
    gossip._store._declined = dict.fromkeys((n.to_bytes(8, "little") for n in range(9000)), 0)
    sent = decode(packet("a", gossip.send()).data, agent.checker).message
    assert [len(part) for part in sent[1:5]] == [256, 8192, 256, 64]


def test_large_patches_take_turns_in_a_frame():
    agent, large = robot(side=1025), Grid.at(0, 0, speckled(1025, 0, share=0))
    agent.estimator.receive("b", bundle(parcel("c", large), parcel("d", large)))
    turns = [tell(agent).parcels for _ in range(3)]
    assert [[one.claim.origin for one in turn] for turn in turns] == [["a"], ["c"], ["d"]]


def test_renewals_reach_a_neighbour_that_is_in_debt():
    agent, has = holding_c()
    for _ in range(100):
        tell(agent, b=bundle(parcel("a"), has=has))
    for round_ in range(1, 6):
        renewal = bundle(Parcel(parcel("c", PATCHES[0], round_).claim), wants=FAR)
        sent = tell(agent, b=bundle(parcel("a"), has=has), c=renewal)
        assert [one.claim.origin for one in sent.parcels] == ["c"]
        has = sent.has


def test_heartbeats_alone_pay_off_a_debt():
    agent, own = settled(timeout=0.6)
    agent.step({"c": [packet("c", bundle(parcel("c", PATCHES[0]), has=own, wants=FAR))]})
    assert 2 <= patches(tell(agent, b=bundle(has=own)) for _ in range(40)) <= 10


def test_a_change_in_what_a_neighbour_wants_is_passed_on_but_not_as_often_as_it_likes():
    agent, own = settled()
    moves = [tell(agent, b=bundle(has=own, wants=FAR._replace(row=5000 + n))) for n in range(60)]
    assert moves[0] and moves[1] and sum(map(bool, moves)) < 30


def test_a_robot_that_has_read_nothing_yet_sends_no_patch():
    agent = robot()
    assert agent._make_estimator().send().parcels == ()


def test_a_neighbour_in_debt_cannot_keep_a_robot_from_saying_where_it_has_moved():
    agent, own = settled()
    for _ in range(100):
        last = tell(agent, b=bundle(parcel("a"), has=own, wants=FAR))
    agent.estimator._gossip.region = FAR
    assert not last and tell(agent, b=bundle(parcel("a"), has=own, wants=FAR)).wants[0] == FAR

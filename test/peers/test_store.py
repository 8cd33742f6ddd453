"""Which patches a `relay` robot takes, and how much a peer can make it remember."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.wire.bundle import Parcel
from resilient_field_recovery.wire.fields import pack_plane
from resilient_field_recovery.wire.packet import Packet, encode

from support.air import HOUR, counting, padded_plane, parcel_of
from support.pair import DOT, WALL, bundle, dated, parcel, proof, robot, signer, tell


def store_of(agent):
    return agent.estimator._gossip._store


def corner(agent):
    return agent.estimator.estimate().levels().cells[0, 0]


def signed(packed):
    return parcel_of(packed, DOT, signer("c"), dated(0))


@pytest.mark.parametrize(
    ("bad", "offence"),
    [
        (parcel("c", Grid.at(0, 0, np.zeros((9, 1), np.int8))), "claims 9 x 1"),
        (parcel("c", Grid.at(0, 0, np.zeros((1, 9), np.int8))), "claims 1 x 9"),
        (signed(padded_plane(DOT.cells, 2)), "padded"),
        (signed(pack_plane(np.int8([[101]]))), "levels outside"),
    ],
    ids=["tall", "wide", "padded", "levels"],
)
def test_a_bad_patch_is_blamed_on_its_origin_and_not_asked_for_again(bad, offence):
    agent = robot(lifetime=6)
    answer = tell(agent, b=bundle(bad))
    assert corner(agent) == -1 and bad.claim.id in answer.has and len(answer.parcels) == 1
    assert list(agent.estimator.distrusted()) == ["c"]
    assert offence in agent.estimator.distrusted()["c"]
    answers = [tell(agent) for _ in range(32)]
    assert not agent.estimator.distrusted() and bad.claim.id not in answers[-2].has


def test_a_padded_patch_is_not_kept_waiting_in_place_of_a_good_one():
    agent = robot()
    agent.estimator.receive("b", bundle(signed(padded_plane(DOT.cells, 2))._replace(patch=None)))
    assert not store_of(agent)._waiting


def test_the_sender_of_an_altered_patch_is_blamed():
    agent = robot()
    tell(agent, b=bundle(parcel("c")._replace(packed=pack_plane(WALL.cells))))
    assert corner(agent) == -1 and list(agent.estimator.distrusted()) == ["b"]


def test_an_older_patch_does_not_displace_a_newer_one():
    agent = robot()
    tell(agent, b=bundle(parcel("c", WALL, round_=1)))
    tell(agent, b=bundle(parcel("c", DOT)))
    assert corner(agent) == 100


def test_nobody_else_can_bring_a_robot_its_own_patch():
    agent = robot()
    tell(agent, b=bundle(parcel("a", WALL, round_=1)))
    assert corner(agent) == -1


@pytest.mark.parametrize("patch", [WALL, DOT._replace(box=DOT.box._replace(row=1))])
def test_a_bare_claim_renews_only_the_same_patch_in_the_same_place(patch):
    agent = robot()
    tell(agent, b=bundle(parcel("c")))
    other, same = parcel("c", patch, round_=1).claim, parcel("c", round_=2).claim
    assert other.id not in tell(agent, b=bundle(Parcel(other))).has
    assert same.id in tell(agent, b=bundle(Parcel(same))).has and corner(agent) == 0


def test_an_origins_patches_are_inflated_within_its_budget_and_the_last_is_not_lost():
    agent, rng = robot(side=100), np.random.default_rng(0)
    with counting() as counts:
        for round_ in range(20):
            cells = rng.integers(101, size=(100, 100), dtype=np.int8)
            tell(agent, b=bundle(parcel("c", Grid.at(0, 0, cells), round_)))
    assert counts["cells"] <= 5 * cells.size
    for _ in range(8):
        tell(agent)
    assert np.array_equal(agent.estimator.estimate().levels().cells, cells)


@pytest.mark.parametrize(("side", "most"), [(8, 1024), (1024, 64)])
def test_without_a_roster_made_up_origins_fill_the_store_and_push_nobody_out(side, most):
    store = store_of(robot(signed=False, side=side))
    store.take(parcel(f"n{n}") for n in range(most + 1))
    assert len(store.held) == most
    assert store.take([parcel("n0", WALL, round_=1)])


def test_with_a_roster_there_is_room_for_everybody():
    store = store_of(robot())
    store._has_room = lambda: False
    assert store.take([parcel("b")])


def test_the_lists_that_a_peer_adds_to_are_bounded():
    store, wide = store_of(robot(signed=False)), Grid.at(0, 0, np.zeros((1, 9), np.int8))
    for number in range(1025):
        store.take([parcel(f"n{number}", wide), parcel("z", round_=number)])
        store.convict(proof(f"n{number}"))
    assert len(store.offences) == len(store.proofs) == 1024
    assert len(store.ids()) == 2049 and len(store.held["z"].history) == 16
    store.blame("n0", "again")
    assert store.offences["n0"][0] == "again"


def test_a_proof_is_news_once():
    store = store_of(robot())
    assert [store.convict(proof("c")) for _ in range(2)] == [True, False]


def test_a_robot_with_a_new_key_loses_its_proof_and_its_old_serials():
    agent = robot()
    tell(agent, b=bundle(parcel("b", boot=HOUR), proofs=[proof("b")]))
    agent.forget("b")
    tell(agent, c=bundle(parcel("b", WALL)))
    assert corner(agent) == 100 and not agent.estimator.distrusted()


def test_an_echo_shows_an_older_robot_only_if_it_is_recent_and_lists_the_patch():
    agent, patch = robot(lifetime=1.2, timeout=0.6), Parcel.sign(DOT, signer("b"), 0)
    first = agent.estimator.send().has

    def says(*has):
        message = bundle(patch, has=has)
        agent.step({"b": [Packet(encode(message, signer("b"), agent.round))]})
        agent.estimator.send()
        return store_of(agent).held["b"].shown >= 0

    for _ in range(8):
        tell(agent)
    assert not says(*first, patch.claim.id)
    assert not says(store_of(agent).held["a"].parcel.claim.id)
    assert says(store_of(agent).held["a"].parcel.claim.id, patch.claim.id)


def test_a_robot_takes_no_patch_in_its_own_name_before_it_has_signed_one():
    assert not store_of(robot()).take([parcel("a", WALL)])


@pytest.mark.parametrize("listed", [True, False])
def test_an_echo_shows_a_patch_that_is_still_packed_only_if_it_lists_it(listed):
    agent, patch = robot(), Parcel.sign(DOT, signer("b"), 0)
    has = [*agent.estimator.send().has, *[patch.claim.id] * listed]
    for round_ in range(2):  # the second finds it shown already, or still in doubt
        agent.step({"b": [Packet(encode(bundle(patch, has=has), signer("b"), round_))]})
        assert (store_of(agent).held["b"].shown >= 0) == listed


def test_a_renewal_that_is_timely_gives_a_doubted_patch_its_vote_and_ends_the_challenges():
    agent = robot()
    for _ in range(40):
        tell(agent)
    tell(agent, b=bundle(parcel("c", WALL)))
    assert corner(agent) == -1 and agent.presence.send().challenges[0].asks == {"c"}
    tell(agent, b=bundle(Parcel(parcel("c", WALL, agent.round).claim)))
    assert corner(agent) == 100 and not agent.presence._doubts and not store_of(agent)._doubted


def test_a_patch_from_a_clock_that_is_ahead_votes_once_its_time_has_come():
    agent = robot()
    tell(agent, b=bundle(parcel("c", WALL, round_=28)))
    assert corner(agent) == -1
    for _ in range(4):
        tell(agent)
    assert corner(agent) == 100 and not agent.presence._doubts


def test_one_late_patch_does_not_cost_a_robot_its_vote():
    agent = robot()
    tell(agent, b=bundle(parcel("c")))
    for _ in range(40):
        tell(agent)
    tell(agent, b=bundle(parcel("c", WALL, round_=1)))
    assert corner(agent) == 100


def test_nobody_is_called_about_a_patch_of_another_place():
    agent = robot()
    tell(agent, b=bundle(parcel("c", Grid.at(500, 500, DOT.cells), boot=HOUR)))
    assert agent.presence.send() is None


def test_a_patch_that_waits_to_be_inflated_does_not_follow_a_newer_one():
    agent = robot()
    store_of(agent).take([parcel("c", DOT)._replace(patch=None), parcel("c", WALL, round_=1)])
    tell(agent)
    assert corner(agent) == 100


def test_a_new_patch_shows_at_once():
    agent = robot()
    for round_, patch in enumerate((DOT, WALL, DOT)):
        tell(agent, b=bundle(parcel("c", patch, round_)))
        assert corner(agent) == patch.cells[0, 0]

"""Each check that a frame must pass, with a frame that fails that check alone."""

import struct
import zlib

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.wire import work
from resilient_field_recovery.wire.bundle import Parcel, Proof
from resilient_field_recovery.wire.challenges import Challenge, Challenges
from resilient_field_recovery.wire.fields import FrameError, Reader, pack_blob, pack_box, pack_plane
from resilient_field_recovery.wire.frame import Checker, Kind, Serial, Signer
from resilient_field_recovery.wire.freshness import Freshness
from resilient_field_recovery.wire.messages import Belief, State, Tick
from resilient_field_recovery.wire.packet import Packet, decode, encode
from resilient_field_recovery.wire.report import Report

from support.air import EMPTY_BLOCKS, counting, padded_plane, parcel_of, speckled
from support.pair import DOT, KEYS, ROSTER, WALL, bundle, dated, parcel, proof, signer

OPEN, STRICT = Checker(0.1, 10_000), Checker(0.1, 10_000, ROSTER)
B, PLAIN = signer("b"), Signer("b", 0.1)
STRANGER = Signer("z", 0.1, 0, KEYS["b"])
ONE, BIG = np.uint8([[0]]), np.zeros((100, 100), np.int8)


def frame(message):
    return encode(message, PLAIN, 0)


def plane(packed, side=1):
    return PLAIN.seal(Kind.BELIEF, 0, pack_box(Box(0, 0, side, side)), packed)


def deflated(data, end=zlib.Z_FINISH):
    deflater = zlib.compressobj(wbits=-15)
    return deflater.compress(data) + deflater.flush(end)


def names(count):
    return [f"n{number}" for number in range(count)]


def ids(count):
    return [number.to_bytes(8, "little") for number in range(count)]


def challenge(by=B, asks=(), answers=(), sequence=None):
    serial = Serial(0, dated(0) if sequence is None else sequence)
    return Challenge(by.name, serial, bytes(8), 0, frozenset(asks), frozenset(answers)).signed(by)


def resealed(item, kind, more=b""):
    """A claim or a challenge, signed again as some kind of frame and with more bytes."""
    return item._replace(sealed=B.seal(kind, dated(0), STRICT.unseal(item.sealed).body, more))


REFUSED = [
    (b"RFX" + frame(Tick())[3:], "not a frame"),
    (encode(Tick(), B, 0)[:-1], "cut short"),
    (PLAIN.seal(99, 0), "unknown kind"),
    (encode(Tick(), Signer("n" * 101, 0.1), 0), "malformed name"),
    (encode(Tick(), Signer("b", float("nan")), 0), "resolution"),
    (frame(State(Box(0, 0, 101, 100), np.zeros((101, 100)))), "more cells"),
    (frame(Belief(Grid.at(0, 0, BIG), BIG, DOT)), "more cells"),
    (frame(Belief(Grid.at(0, 0, np.int8([[-2]])), ONE, DOT)), "levels"),
    (frame(Belief(Grid.at(0, 0, np.int8([[-1]])), ONE + 1, DOT)), "unknown cell"),
    (plane(pack_blob(b"\xff")), "damaged"),
    (plane(pack_blob(deflated(b""))), "do not match"),
    (plane(pack_blob(deflated(b"\0", zlib.Z_SYNC_FLUSH))), "do not match"),
    (plane(pack_blob(deflated(b"\0") + b"x")), "do not match"),
    (plane(padded_plane(DOT.cells, 2)), "padded"),
    (plane(pack_blob(EMPTY_BLOCKS * 50 + deflated(BIG.tobytes())), 100), "padded"),
    (frame(bundle()._replace(wants=())), "wants no region"),
    (frame(bundle()._replace(wants=(DOT.box,) * 18)), "over its limit"),
    (frame(bundle(hears=names(257))), "over its limit"),
    (frame(bundle(has=ids(8193))), "over its limit"),
    (frame(bundle(*[parcel("b")] * 257)), "over its limit"),
    (frame(bundle(proofs=[proof("b")] * 65)), "over its limit"),
    (frame(bundle(parcel("b"), parcel("b", round_=1))), "of one origin"),
    (frame(bundle(proofs=[proof("b")] * 2)), "of one origin"),
    (frame(Challenges((challenge(),) * 65)), "over its limit"),
    (frame(Challenges((challenge(asks=names(257)),))), "over its limit"),
    (frame(Challenges((challenge(answers=ids(257)),))), "over its limit"),
    (frame(Challenges((challenge(), challenge()))), "two challenges"),
    (frame(Challenges((challenge(sequence=5),))), "not a dated challenge"),
    (frame(Challenges((resealed(challenge(), Kind.CLAIM),))), "not a dated challenge"),
    (frame(Challenges((resealed(challenge(), Kind.CHALLENGE, b"x"),))), "after the end"),
    (PLAIN.seal(Kind.REPORT, 0, bytes(9), struct.pack("<I", 1025)), "over its limit"),
]


@pytest.mark.parametrize(("data", "reason"), REFUSED, ids=[reason for _, reason in REFUSED])
def test_a_frame_is_refused(data, reason):
    with pytest.raises(FrameError, match=reason):
        decode(data, OPEN)


def read(message):
    return decode(encode(message, B, 0), STRICT).message


@pytest.mark.parametrize(
    "false",
    [
        bundle(parcel("c")._replace(packed=pack_plane(WALL.cells))),
        bundle(Parcel.sign(DOT, Signer("c", 0.1, 0, KEYS["b"]), 0)),
        bundle(Parcel(resealed(parcel("b").claim, Kind.CHALLENGE))),
        bundle(Parcel(resealed(parcel("b").claim, Kind.CLAIM, b"x"))),
        bundle(proofs=[Proof(parcel("c").claim, parcel("c").claim)]),
        bundle(proofs=[Proof(parcel("c").claim, parcel("c", WALL, round_=1).claim)]),
        bundle(proofs=[Proof(parcel("c").claim, parcel("b", WALL).claim)]),
    ],
    ids=["repainted", "forged", "no claim", "too long", "one patch", "two serials", "two robots"],
)
def test_a_false_patch_or_proof_counts_against_the_sender_alone(false):
    assert read(false) == bundle()._replace(tampered=True)


def test_what_a_stranger_signed_is_left_out_and_no_one_is_blamed():
    one, other = (Parcel.sign(patch, STRANGER, 0) for patch in (DOT, WALL))
    assert read(bundle(one, proofs=[Proof(one.claim, other.claim)])) == bundle()
    for claims in ((one.claim, parcel("b").claim), (parcel("b").claim, one.claim)):
        assert read(bundle(proofs=[Proof(*claims)])) == bundle()
    assert read(Challenges((challenge(STRANGER), challenge()))) == Challenges((challenge(),))


def test_patches_beyond_the_limit_on_cells_arrive_as_bare_claims():
    parcels = read(bundle(*(parcel(name, Grid.at(0, 0, BIG)) for name in "bc"))).parcels
    assert [(one.claim.origin, bool(one.packed)) for one in parcels] == [("b", True), ("c", False)]


def test_bytes_after_a_signed_patch_are_refused():
    claim = parcel_of(pack_plane(DOT.cells) + b"x", DOT, B, 0)._replace(patch=None)
    with pytest.raises(FrameError, match="after the end"):
        claim.unpacked()


def test_inflating_stops_at_the_first_cell_too_many():
    packed = deflated(bytes(10**7))  # which is no longer than noise of the size that it claims
    with counting() as counts, pytest.raises(FrameError, match="do not match"):
        decode(plane(pack_blob(packed), 100), OPEN)
    assert counts["cells"] == BIG.size + 1


@pytest.mark.parametrize("shape", [(3, 511), (3, 512), (0, 600), (90, 90)])
def test_noise_is_not_taken_for_padding(shape):
    cells = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    assert np.array_equal(Reader(pack_plane(cells)).plane(Box(0, 0, *shape)), cells)


def test_a_report_of_too_many_names_is_cut_so_that_it_can_be_read():
    many = tuple(names(1025))
    report = read(Report(DOT.values(), DOT, many, many, 0, False))
    assert report.neighbours == report.distrusted == many[:1024]


NOISE = Grid.at(0, 0, speckled(50, 0))


@pytest.mark.parametrize(
    ("message", "least"),
    [
        (bundle(has=ids(1000)), 1000 * work.ID),
        (bundle(hears=names(100)), 100 * work.NAME),
        (bundle(parcel("c")), work.ITEM + work.SIGNATURE + work.NAME),
        (Challenges((challenge(asks=names(100)),)), work.SIGNATURE + 100 * work.NAME),
        (Belief(NOISE, NOISE.cells, NOISE), 3 * 2500 * work.CELL),
    ],
    ids=["ids", "names", "claim", "challenge", "planes"],
)
def test_every_part_of_a_frame_has_its_price(message, least):
    sent = Packet(encode(message, B, 0))
    sent.open(STRICT)
    assert sent.work >= work.SIGNATURE + work.BYTE * sent.size + least - 1e-6


def test_a_frame_that_one_robot_accepted_is_checked_again_for_another():
    sent = Packet(frame(Tick()))
    assert sent.open(OPEN).sender == "b" and sent.open(STRICT) == "unsigned"


@pytest.mark.parametrize("roster", [None, ROSTER], ids=["open", "roster"])
def test_only_without_a_roster_do_new_names_push_out_old_serials(roster):
    freshness = Freshness(Checker(1, 1, roster), patience=5)
    for name in names(4097):
        freshness.accept(name, Serial(1, 1), 0)
    again = [freshness.is_new(name, Serial(1, 1), 0) for name in ("n0", "n1")]
    assert again == [roster is None, False]


def test_a_state_of_no_cells_is_read():
    assert decode(
        PLAIN.seal(Kind.STATE, 0, pack_box(Box(0, 0, 0, 5))), OPEN
    ).message.cells.shape == (0, 5)

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from resilient_field_recovery.estimators.agent import Agent
from resilient_field_recovery.estimators.tuning import Tuning
from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.wire.bundle import Bundle, Parcel, Proof
from resilient_field_recovery.wire.fields import FrameError, pack_blob, pack_box
from resilient_field_recovery.wire.frame import Checker, Kind, Signer
from resilient_field_recovery.wire.messages import Beacon, Belief, State, Tick
from resilient_field_recovery.wire.packet import Outgoing, Packet, decode, encode
from resilient_field_recovery.wire.report import Report
from resilient_field_recovery.wire.roster import public_bytes

KEY = Ed25519PrivateKey.from_private_bytes(bytes(32))
PLAIN, SIGNED = Signer("b", 0.5, boot=7), Signer("b", 0.5, 7, KEY)
OPEN, STRICT = Checker(0.5, 10_000), Checker(0.5, 10_000, {"b": public_bytes(KEY)})
PATCH = Grid.at(-1, 2, np.int8([[0, 100, -1], [7, 0, 55]]))
OTHER = Grid.at(-1, 2, np.int8([[1, 1, 1]]))


def messages(signer):
    parcel, twin = Parcel.sign(PATCH, signer, 3), Parcel.sign(OTHER, signer, 3)
    proof = Proof(parcel.claim, twin.claim)
    return [
        Tick(),
        Beacon(-4, 9),
        State(PATCH.box, np.float32([[0, 1.5, 255], [3, 4, -5]])),
        Belief(PATCH, np.uint8([[31, 47, 0], [30, 29, 255]]), OTHER),
        Bundle((PATCH.box,), frozenset("ac"), frozenset([bytes(8)]), (parcel,), (proof,)),
        Report(PATCH.values(), OTHER, ("a",), ("c", "d"), 99, False),
    ]


def test_version_1_byte_for_byte():
    assert encode(State(Box(1, -1, 1, 1), np.float32([[2]])), PLAIN, 3) == bytes.fromhex(
        "524652 01 01 00 0700000000000000 0300000000000000 0000003f 0162"
        "01000000 ffffffff 0100 0100 00000040"
    )


@pytest.mark.parametrize("index", range(6))
def test_what_the_simulator_skips_decoding_is_what_decoding_gives(index):
    packet = Outgoing(messages(SIGNED)[index], SIGNED, 3, STRICT)
    assert packet.size == len(packet.data)
    frame = decode(packet.data, STRICT)
    if isinstance(frame.message, Bundle):
        parcels = tuple(parcel.unpacked() for parcel in frame.message.parcels)
        frame = frame._replace(message=frame.message._replace(parcels=parcels))
    np.testing.assert_equal(frame, packet.open(STRICT))


@pytest.mark.parametrize(
    ("signer", "reason"),
    [
        (PLAIN, "unsigned"),
        (Signer("c", 0.5, 0, KEY), "not in the roster"),
        (Signer("b", 0.5, 0, Ed25519PrivateKey.generate()), "false signature"),
        (Signer("b", 0.25, 0, KEY), "resolution is 0.25 m, ours 0.5 m"),
    ],
)
def test_a_roster_refuses(signer, reason):
    assert reason in Packet(encode(Tick(), signer, 0)).open(STRICT)


def test_every_byte_of_a_signed_frame_counts():
    data = encode(messages(SIGNED)[3], SIGNED, 0)
    for at in range(len(data)):
        for changed in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            with pytest.raises(FrameError):
                decode(changed, STRICT)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"RFR\2" + encode(Tick(), PLAIN, 0)[4:], "version 2 is unknown"),
        (bytes(OPEN.max_bytes + 1), "more bytes"),
        (encode(Tick(), PLAIN, 0) + b"x", "after the end"),
        (encode(Tick(), Signer("a b", 0.5), 0), "malformed name"),
        (encode(State(Box(0, 0, 1, 1), np.float32([[np.nan]])), PLAIN, 0), "NaN"),
        (encode(State(Box(0, 0, 1, 1), np.float32([[-np.inf]])), PLAIN, 0), "infinite"),
        (encode(State(Box(2**31 - 1, 0, 1, 1), np.float32([[0]])), PLAIN, 0), "too far"),
        (PLAIN.seal(Kind.BELIEF, 0, pack_box(Box(0, 0, 65535, 65535))), "more cells"),
        (
            encode(Belief(Grid.at(0, 0, np.int8([[101]])), np.uint8([[0]]), OTHER), PLAIN, 0),
            "levels",
        ),
        (PLAIN.seal(Kind.BUNDLE, 0, struct.pack("<I", 2**32 - 1)), "over its limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_refused_with_its_reason(data, reason):
    assert reason in Packet(data).open(OPEN)


def test_a_compression_bomb_is_not_inflated():
    bomb = zlib.compress(bytes(10_000_000))[2:-4]
    data = PLAIN.seal(Kind.BELIEF, 0, pack_box(Box(0, 0, 100, 100)), pack_blob(bomb))
    tracemalloc.start()
    reason = Packet(data).open(OPEN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "do not match" in reason
    assert peak < 1_000_000


@pytest.mark.parametrize("estimator", ["paper", "live", "relay"])
def test_no_mutation_of_a_frame_stops_a_robot(estimator):
    rng = np.random.default_rng(0)
    agent = Agent(Tuning(estimator=estimator), Signer("a", 0.5), OPEN, 12, 12)
    agent.measure(PATCH, (0, 0))
    seeds = [encode(message, PLAIN, 0) for message in messages(PLAIN)]
    for round_ in range(1500):
        packets = []
        for seed in rng.choice(len(seeds), 4):
            data = bytearray(seeds[seed])
            data[14:22] = (4 * round_ + len(packets)).to_bytes(8, "little")
            for at in rng.integers(22, len(data), rng.integers(3)):
                data[at] = rng.choice([0, 1, 127, 128, 255, rng.integers(256)])
            packets.append(Packet(bytes(data)))
        agent.send()
        agent.step({"b": packets})
        assert agent.estimator.estimate().box == Box.around((0, 0), 12)
    assert agent.last_heard and agent.refusals

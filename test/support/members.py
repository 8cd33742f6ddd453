"""A round's frames from a member that wants to keep its neighbour busy."""

import functools

import numpy as np

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.wire.bundle import MAX_IDS, Bundle, Parcel, Proof
from resilient_field_recovery.wire.challenges import MAX_ENTRIES, Challenge, Challenges
from resilient_field_recovery.wire.fields import pack_box, pack_plane
from resilient_field_recovery.wire.frame import Kind, Serial

from .air import padded_plane, parcel_of

COSTLY = [
    *(("relay", attack) for attack in ("claims", "proofs", "lists")),
    *(
        (estimator, attack)
        for attack in (
            "padding",
            "spread padding",
            "cells",
            "padded cells",
            "bytes",
            "challenges",
            "noise",
        )
        for estimator in ("live", "relay")
    ),
]


@functools.cache
def _plane(attack, side):
    """A box and its plane: padded as far as any length allows, padded evenly, or just huge."""
    most = side**2 + 2**16  # bytes of padding that a frame's size allows each plane
    if attack in ("cells", "padded cells"):
        side = 1024
    cells = np.zeros((side, side), np.int8)
    if attack == "padded cells":
        return Box(0, 0, side, side), padded_plane(cells, 10, every=side**2 * 500 // most)
    if attack == "padding":
        return Box(0, 0, side, side), padded_plane(cells, side**2 // 45)
    if attack == "spread padding":
        return Box(0, 0, side, side), padded_plane(cells, 10, every=500)
    return Box(0, 0, side, side), pack_plane(cells)


def _body(attack, member, first):
    signer, side = member.signer, member.side
    dot = Grid.at(0, 0, np.int8([[0]]))
    wants, nothing = (member.window,), frozenset()
    if attack == "bytes":
        return Kind.BUNDLE if member.tuning.estimator == "relay" else Kind.BELIEF, [bytes(2**19)]
    if attack == "challenges":
        asks = frozenset(["robot_0", "robot_1", *(f"n{n}" for n in range(MAX_ENTRIES - 2))])
        nonce, serial = first.to_bytes(8, "little"), Serial(signer.boot, first)
        return Challenges(
            (Challenge(signer.name, serial, nonce, 0, asks, frozenset()).signed(signer),)
        ).pack()
    if attack == "claims":
        parcels = tuple(Parcel.sign(dot, signer, first + n) for n in range(32))
        return Bundle(wants, nothing, nothing, parcels).pack()
    if attack == "proofs":
        two = [Parcel.sign(dot._replace(box=Box(n, 0, 1, 1)), signer, first).claim for n in (0, 1)]
        return Bundle(wants, nothing, nothing, (), (Proof(*two),) * 64).pack()
    if attack == "lists":
        names = frozenset(f"n{n}" for n in range(256))
        ids = frozenset((first + n).to_bytes(8, "little") for n in range(MAX_IDS))
        return Bundle(wants, names, ids).pack()
    if attack == "noise":
        cells = np.random.default_rng(first).integers(101, size=(side, side), dtype=np.int8)
        box, plane = Box(0, 0, side, side), pack_plane(cells)
    else:
        box, plane = _plane(attack, side)
    if member.tuning.estimator == "live":
        return Kind.BELIEF, [pack_box(box), plane, plane, pack_box(box), plane]
    patch = Grid(box._replace(row=first // 32 % 2), dot.cells)  # another patch each time
    return Bundle(wants, nothing, nothing, (parcel_of(plane, patch, signer, first),)).pack()


def costly_frames(attack, member):
    """Four frames, each of them signed and new."""
    frames = []
    for turn in range(4):
        sequence = member.sequence + 128 * member.round + 32 * turn
        kind, body = _body(attack, member, sequence)
        frames.append(member.signer.seal(kind, sequence, *body))
    return frames

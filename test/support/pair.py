"""Robot `a`, and frames that a test signs for the others by hand."""

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from resilient_field_recovery.estimators.agent import Agent
from resilient_field_recovery.estimators.tuning import Tuning
from resilient_field_recovery.grid.cells import NOTHING, Box, Grid
from resilient_field_recovery.wire.bundle import Bundle, Parcel, Proof
from resilient_field_recovery.wire.frame import Checker, Serial, Signer
from resilient_field_recovery.wire.packet import Packet, encode
from resilient_field_recovery.wire.roster import public_bytes

KEYS = {name: Ed25519PrivateKey.from_private_bytes(name.encode() * 32) for name in "abcd"}
ROSTER = {name: public_bytes(key) for name, key in KEYS.items()}
PERIOD = 2 * 10**8  # nanoseconds in a round
DOT = Grid.at(0, 0, np.int8([[0]]))
WALL = Grid.at(0, 0, np.int8([[100]]))
EVERYWHERE = Box(-1000, -1000, 30_000, 30_000)


def robot(estimator="relay", boot=0, *, signed=True, side=8, **settings):
    """Robot `a`, which has read nothing."""
    checker = Checker(0.1, 2**21, dict(ROSTER) if signed else None)
    agent = Agent(Tuning(estimator=estimator, **settings), signer("a", boot), checker, side, side)
    agent.measure(NOTHING, (side // 2, side // 2))
    return agent


def signer(name, boot=0):
    """One that is not in the roster has no key."""
    return Signer(name, 0.1, boot, KEYS.get(name))


def dated(round_):
    """The sequence number that a robot has in a round."""
    return Serial.dated(0, round_, round_ * PERIOD).sequence


def parcel(name, patch=DOT, round_=0, boot=0):
    return Parcel.sign(patch, signer(name, boot), dated(round_))


def proof(name):
    return Proof(parcel(name, DOT).claim, parcel(name, WALL).claim)


def bundle(*parcels, has=(), hears=(), proofs=(), wants=EVERYWHERE):
    return Bundle((wants,), frozenset(hears), frozenset(has), parcels, tuple(proofs))


def packet(name, message, round_=0, boot=0):
    return Packet(encode(message, signer(name, boot), dated(round_)))


def tell(agent, **messages):
    """End a round in which each named robot sent a message, and return what the agent sends."""
    agent.step({name: [packet(name, message, agent.round)] for name, message in messages.items()})
    return agent.estimator.send()

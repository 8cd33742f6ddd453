"""Teams that exchange bare bytes, which anybody can record and play, and members that misbehave."""

import zlib
from collections import Counter
from contextlib import contextmanager
from unittest import mock

import numpy as np

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.wire import bundle, frame
from resilient_field_recovery.wire.bundle import Bundle, Parcel
from resilient_field_recovery.wire.fields import pack_blob
from resilient_field_recovery.wire.packet import Packet

from .teams import team

SECOND = 10**9
HOUR = 3600 * SECOND
# Four deflate blocks, each of which sets up its codes and holds nothing.
EMPTY_BLOCKS = bytes.fromhex(
    "04c081000000000090ff6b100007020000000040feaf41001c080000000000f9bf060170200000000000e4ff1a"
)


class Air:
    """Robots 0, 1, ... with keys. One whose patch is None is in the roster, but is not there."""

    def __init__(self, patches, edges=None, boots=0, **settings):
        shown = next(patch for patch in patches if patch is not None)
        settings = {"estimator": "relay", "signed": True} | settings
        filled = [shown if patch is None else patch for patch in patches]
        self.simulation = team(np.zeros_like(shown), filled, edges, **settings)
        self.links = {n: list(agent.links) for n, agent in enumerate(self.simulation.agents)}
        self.agents, self.tape, self.cut = {}, [], set()
        boots = [boots] * len(patches) if isinstance(boots, int) else boots
        for robot, patch in enumerate(patches):
            if patch is not None:
                self.start(robot, patch, boots[robot])

    def start(self, robot, patch, boot):
        self.agents[robot] = self.simulation.team.agent(robot, boot)
        self.agents[robot].link(self.links[robot])
        self.measure(robot, patch)

    def measure(self, robot, cells):
        self.agents[robot].measure(Grid.at(0, 0, cells), self.simulation.world.truth.box.centre)

    def rewrite(self, robot, change):
        """Hijack a robot: it sends `change(message)`, where the message may be None."""
        send = self.agents[robot].estimator.send
        self.agents[robot].estimator.send = lambda: change(send())

    def step(self, played=None):
        """One round. `played` is more frames, by receiver and link. `cut` is (from, to) pairs."""
        sent = {n: [out.packet.data for out in agent.send()] for n, agent in self.agents.items()}
        self.tape.append(sent)
        for robot, agent in self.agents.items():
            frames = {}
            for link in agent.links:
                sender = int(link.rpartition("_")[2])
                heard = [] if (sender, robot) in self.cut else sent.get(sender, [])
                heard = heard + (played or {}).get(robot, {}).get(sender, [])
                frames[link] = [Packet(data) for data in heard]
            agent.step(frames)

    def run(self, rounds):
        for _ in range(rounds):
            self.step()
        return self

    def levels(self, robot):
        return self.agents[robot].estimator.estimate().levels().cells

    def votes(self, robot):
        """The most votes by which a robot holds any cell."""
        return int(self.agents[robot].estimator.support().cells.max())

    def frames(self, robot):
        return [data for sent in self.tape for data in sent.get(robot, [])]

    def messages(self, robot, kind):
        opened = (Packet(data).open(self.simulation.team.checker) for data in self.frames(robot))
        return [one.message for one in opened if isinstance(one.message, kind)]

    def parcels(self, robot):
        """Each claim that a robot made, with its patch."""
        mine, whole = {}, None
        for message in self.messages(robot, Bundle):
            for parcel in message.parcels:
                if parcel.claim.origin == f"robot_{robot}":
                    whole = parcel if parcel.packed else whole
                    mine[parcel.claim.id] = whole._replace(claim=parcel.claim)
        return list(mine.values())

    def bundle(self, *parcels, has=(), hears=(), proofs=()):
        """A bundle that wants the whole field."""
        wants = (self.simulation.world.truth.box,)
        return Bundle(wants, frozenset(hears), frozenset(has), parcels, proofs)


def speckled(side, seed, share=0.02):
    """Free space with stray walls, which does not deflate to nothing."""
    return (np.random.default_rng(seed).random((side, side)) < share) * np.int8(100)


def padded_plane(cells, blocks, every=None):
    """A valid plane, with 45 x `blocks` bytes of padding in front of `every` so many cells."""
    steps = np.diff(cells.view(np.uint8), axis=0, prepend=np.uint8(0)).tobytes()
    deflater, every, parts = zlib.compressobj(wbits=-15), every or len(steps), []
    for at in range(0, len(steps), every):
        parts += [EMPTY_BLOCKS * blocks, deflater.compress(steps[at : at + every])]
        parts.append(deflater.flush(zlib.Z_FULL_FLUSH))
    return pack_blob(b"".join(parts) + deflater.flush())


def parcel_of(packed, patch, signer, sequence):
    """A signed parcel whose plane is any bytes."""
    with mock.patch.object(bundle, "pack_plane", lambda _: packed):
        return Parcel.sign(patch, signer, sequence)


@contextmanager
def counting():
    """Counts the signatures checked and the bytes under them, and the bytes and cells inflated."""
    counts, verify, decompressobj = Counter(), frame.is_signed_by, zlib.decompressobj

    def checked(public, data):
        counts.update(signatures=1, hashed=len(data))
        return verify(public, data)

    class Inflater:
        def __init__(self, **options):
            self._real = decompressobj(**options)

        def __getattr__(self, name):
            return getattr(self._real, name)

        def decompress(self, data, most):
            cells = self._real.decompress(data, most)
            counts.update(deflated=len(data), cells=len(cells))
            return cells

    with (
        mock.patch.multiple(frame, is_signed_by=checked, _verify_once=checked),
        mock.patch.object(zlib, "decompressobj", Inflater),
    ):
        yield counts

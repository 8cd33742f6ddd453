"""Hijacked robots: the attacker holds the robot's key and sends what it likes."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from ..estimators.agent import Agent
from ..grid.cells import OCCUPIED, Grid
from ..peers.station import Frames, Transmission
from ..wire.bundle import Bundle, Parcel
from ..wire.fields import pack_plane
from ..wire.frame import Kind
from ..wire.messages import Belief, State, Tick
from ..wire.packet import Message, Packet, encode
from .attacks import corrupt

_FLOOD = 24  # frames a round


def _lie(message: Message, level: int) -> Message:
    """A state that is `level` in every cell, and held as strongly as can be."""
    if isinstance(message, State):
        return State(message.box, np.full_like(message.cells, OCCUPIED * level / 100))
    if isinstance(message, Belief):
        state = Grid(message.state.box, np.full_like(message.state.cells, level))
        return Belief(state, np.full_like(message.strength, 255), message.readings)
    return message


class _Hijacked(Agent):
    def seal(self, message: Message) -> Packet:
        """Bare bytes, so that even simulated neighbours put them through every check."""
        return Packet(encode(message, self.signer, self.sequence))


class Forger(_Hijacked):
    """Says that everything is occupied, in its patch, its state and the patches it passes on."""

    def measure(self, patch: Grid, centre: tuple[int, int]) -> None:
        super().measure(corrupt("saturate", patch), centre)

    def seal(self, message: Message) -> Packet:
        if isinstance(message, Bundle):
            own = [p for p in message.parcels if p.claim.origin == self.name]
            forged = [_repaint(p) for p in message.parcels if p.claim.origin != self.name]
            message = message._replace(parcels=(*own, *forged))
        return super().seal(_lie(message, 100))


def _repaint(parcel: Parcel) -> Parcel:
    return parcel._replace(packed=pack_plane(np.full(parcel.claim.box.shape, 100, np.int8)))


class Equivocator(_Hijacked):
    """Tells every other neighbour that all is occupied, and the rest that all is free."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._twin = Agent(*args)

    def measure(self, patch: Grid, centre: tuple[int, int]) -> None:
        super().measure(corrupt("saturate", patch), centre)
        self._twin.measure(corrupt("erase", patch), centre)

    def step(self, frames: Frames) -> None:
        super().step(frames)
        self._twin.step(frames)

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        out = []
        faces = (message, 100), (self._twin.estimator.send(), 0)
        for turn, (face, level) in enumerate(faces):
            packet = self.seal(_lie(face or Tick(), level))
            out += [Transmission(packet, self.name, to) for to in self.links[turn::2]]
        return out


class Impersonator(_Hijacked):
    """Publishes false frames on a neighbour's link, in its name but without its key."""

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        out = super()._transmissions(message)
        if not message:  # nothing, or a tick
            return out
        for victim in self.links[:1]:
            signer = replace(self.signer, name=victim, boot=2**63)
            if isinstance(message, Bundle) and self.readings.box.size:
                false = corrupt("saturate", self.readings)
                message = message._replace(parcels=(Parcel.sign(false, signer, self.sequence),))
            out.append(
                Transmission(Packet(encode(_lie(message, 100), signer, self.sequence)), victim)
            )
        return out


class Replayer(_Hijacked):
    """Plays a neighbour's early frames on its link, and passes on only the first patch it saw."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._tape: deque[Transmission] = deque()
        self._first: dict[str, Parcel] = {}

    def step(self, frames: Frames) -> None:
        for link in self.links[:1]:
            recorded = [Transmission(Packet(packet.data), link) for packet in frames.get(link, [])]
            self._tape.extend(recorded[: 4 - len(self._tape)])
        super().step(frames)

    def seal(self, message: Message) -> Packet:
        if isinstance(message, Bundle):
            old = tuple(self._first.setdefault(p.claim.origin, p) for p in message.parcels)
            message = message._replace(parcels=old)
        return super().seal(message)

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        self._tape.rotate()
        return list(self._tape)[:1] * (self.round >= 4) + super()._transmissions(message)


class Withholder(_Hijacked):
    """Listens, and passes nothing on."""

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        return super()._transmissions(Tick())  # which spares a lock-step experiment the time-out


class Flooder(_Hijacked):
    """Buries its neighbours in noise, in cut frames, and in signed frames with a body of noise."""

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        rng = np.random.default_rng(self.round)
        junk = []
        for _ in range(_FLOOD // 3):
            kind = Kind(int(rng.integers(Kind.STATE, Kind.BUNDLE + 1)))
            signed = self.signer.seal(kind, self.sequence, rng.bytes(600))
            junk += [rng.bytes(2000), signed[: rng.integers(len(signed))], signed]
        return [Transmission(Packet(data), self.name) for data in junk] + super()._transmissions(
            message
        )


HIJACKERS: dict[str, type[Agent]] = {
    "forge": Forger,
    "equivocate": Equivocator,
    "impersonate": Impersonator,
    "replay": Replayer,
    "withhold": Withholder,
    "flood": Flooder,
}

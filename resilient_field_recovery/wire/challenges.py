"""The challenge, by which a robot learns whether another is there now, and how its clock runs."""

import struct
from typing import NamedTuple

from .fields import FrameError, Reader, pack_blob, pack_count, pack_name
from .frame import Body, Checker, Kind, Serial, Signer, StrangerError

MAX_CHALLENGES = 64
MAX_ENTRIES = 256  # in each list of a challenge
NONCE = 8
_HEAD = struct.Struct(f"<{NONCE}sQ")


class Challenge(NamedTuple):
    """An origin's signed request that the robots it `asks` repeat `nonce`, and its own answers."""

    origin: str
    serial: Serial
    nonce: bytes
    standing: int  # the sequence number of the origin's present claim; 0 if it has none
    asks: frozenset[str]
    answers: frozenset[bytes]
    sealed: bytes = b""

    def signed(self, signer: Signer) -> "Challenge":
        parts = [_HEAD.pack(self.nonce, self.standing)]
        parts += [pack_count(len(self.asks)), *map(pack_name, sorted(self.asks))]
        parts += [pack_count(len(self.answers)), *sorted(self.answers)]
        return self._replace(sealed=signer.seal(Kind.CHALLENGE, self.serial.sequence, *parts))


class Challenges(NamedTuple):
    """The challenges that a robot makes or passes on in one round."""

    challenges: tuple[Challenge, ...]

    def pack(self) -> Body:
        return Kind.CHALLENGES, [
            pack_count(len(self.challenges)),
            *(pack_blob(c.sealed) for c in self.challenges),
        ]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Challenges":
        challenges: dict[str, Challenge] = {}
        for _ in range(reader.count(MAX_CHALLENGES)):
            try:
                challenge = _challenge(bytes(reader.blob()), reader, checker)
            except StrangerError:
                continue
            if challenges.setdefault(challenge.origin, challenge) is not challenge:
                raise FrameError("two challenges of one robot")
        return cls(tuple(challenges.values()))


def _challenge(sealed: bytes, outer: Reader, checker: Checker) -> Challenge:
    kind, origin, serial, body = checker.unseal_within(outer, sealed)
    if kind != Kind.CHALLENGE or serial.date is None:
        raise FrameError("not a dated challenge")
    reader = Reader(body)
    try:
        nonce, standing = reader.unpack(_HEAD)
        asks = frozenset(reader.name() for _ in range(reader.count(MAX_ENTRIES)))
        answers = reader.ids(NONCE, MAX_ENTRIES)
        reader.end()
    finally:
        outer.work += reader.work
    return Challenge(origin, serial, nonce, standing, asks, answers, sealed)

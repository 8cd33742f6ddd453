"""The roll call, by which a robot learns whether another is there now, and how its clock runs."""

import struct
from typing import NamedTuple

from .fields import FrameError, Reader, pack_blob, pack_count, pack_name
from .frame import Body, Checker, Kind, Serial, Signer, StrangerError

MAX_CALLS = 64
MAX_ENTRIES = 256  # in each list of a call
NONCE = 8
_HEAD = struct.Struct(f"<{NONCE}sQ")


class Call(NamedTuple):
    """An origin's signed request that the robots it `asks` repeat `nonce`, and its own answers."""

    origin: str
    serial: Serial
    nonce: bytes
    standing: int  # the sequence number of the origin's present claim; 0 if it has none
    asks: frozenset[str]
    answers: frozenset[bytes]
    sealed: bytes = b""

    def signed(self, signer: Signer) -> "Call":
        parts = [_HEAD.pack(self.nonce, self.standing)]
        parts += [pack_count(len(self.asks)), *map(pack_name, sorted(self.asks))]
        parts += [pack_count(len(self.answers)), *sorted(self.answers)]
        return self._replace(sealed=signer.seal(Kind.CALL, self.serial.sequence, *parts))


class Calls(NamedTuple):
    """The calls that a robot makes or passes on in one round."""

    calls: tuple[Call, ...]

    def pack(self) -> Body:
        return Kind.CALLS, [pack_count(len(self.calls)), *(pack_blob(c.sealed) for c in self.calls)]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Calls":
        calls: dict[str, Call] = {}
        for _ in range(reader.count(MAX_CALLS)):
            try:
                call = _call(bytes(reader.blob()), reader, checker)
            except StrangerError:
                continue
            if calls.setdefault(call.origin, call) is not call:
                raise FrameError("two calls of one robot")
        return cls(tuple(calls.values()))


def _call(sealed: bytes, outer: Reader, checker: Checker) -> Call:
    kind, origin, serial, body = checker.unseal_within(outer, sealed)
    if kind != Kind.CALL or serial.date is None:
        raise FrameError("not a dated call")
    reader = Reader(body)
    try:
        nonce, standing = reader.unpack(_HEAD)
        asks = frozenset(reader.name() for _ in range(reader.count(MAX_ENTRIES)))
        answers = reader.ids(NONCE, MAX_ENTRIES)
        reader.end()
    finally:
        outer.work += reader.work
    return Call(origin, serial, nonce, standing, asks, answers, sealed)

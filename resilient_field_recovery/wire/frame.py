"""The envelope of everything a robot sends: who, which in their sequence, and the signature."""

import enum
import functools
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from . import work
from .fields import FrameError, Reader, pack_name

VERSION = 1
_MAGIC = b"RFR"
_HEADER = struct.Struct("<3sBB?QQf")
SIGNATURE = 64
_SMALL = 512  # bytes; a relayed claim is smaller
_DATED = 2**62  # set in a sequence number that also tells the time
_ROUNDS = 2**24
_TICK = 10**8  # nanoseconds


class Kind(enum.IntEnum):
    """What a frame's body is."""

    TICK = 0
    STATE = 1
    BELIEF = 2
    BUNDLE = 3
    CLAIM = 4
    BEACON = 5
    REPORT = 6
    CHALLENGES = 7
    CHALLENGE = 8
    AGE_NOTES = 9
    AGE_NOTE = 10
    # 16 to 19 are for a map in tiles.
    SNAPSHOT = 16
    TILES = 17
    POSITION = 18
    RECORD = 19
    QUESTION = 20
    ANSWER = 21


Parts = Sequence[bytes | memoryview]
Body = tuple[Kind, Parts]


class Serial(NamedTuple):
    """Orders one robot's frames, across restarts and with no shared clock."""

    boot: int
    sequence: int

    @classmethod
    def dated(cls, boot: int, round_: int, now: int) -> "Serial":
        """A serial that tells the time as well, in tenths of a second since `boot`.

        To a reader that does not know this, it is a number that rises like any other.
        """
        return cls(boot, _DATED + (now - boot) // _TICK * _ROUNDS + round_)

    @property
    def date(self) -> int | None:
        """The sender's clock in nanoseconds, if it gave it."""
        if self.sequence < _DATED:
            return None
        return self.boot + (self.sequence - _DATED) // _ROUNDS * _TICK

    @property
    def round(self) -> int:
        return self.sequence % _ROUNDS if self.sequence >= _DATED else self.sequence


class Envelope(NamedTuple):
    """A frame whose sender has been checked, and its body as yet unread."""

    kind: int
    sender: str
    serial: Serial
    body: memoryview


@dataclass(frozen=True)
class Signer:
    """Seals one robot's frames; unsigned if it has no key."""

    name: str
    resolution: float
    boot: int = 0
    key: Ed25519PrivateKey | None = None

    @functools.cached_property
    def _name_field(self) -> bytes:
        return pack_name(self.name) + _padding(self.name)

    @functools.cached_property
    def overhead(self) -> int:
        """The bytes that sealing adds to a body."""
        return _HEADER.size + len(self._name_field) + (SIGNATURE if self.key else 0)

    def seal(self, kind: Kind, sequence: int, *body: bytes | memoryview) -> bytes:
        signed = self.key is not None
        header = _HEADER.pack(_MAGIC, VERSION, kind, signed, self.boot, sequence, self.resolution)
        data = b"".join((header, self._name_field, *body))
        return data + self.key.sign(data) if self.key else data


@dataclass
class Checker:
    """What a frame must satisfy to be read. With no roster, any name is believed."""

    resolution: float
    max_cells: int
    roster: Mapping[str, bytes] | None = None
    retired: Mapping[str, bytes] = field(default_factory=dict)  # keys that hold for maps alone
    former: Mapping[str, Sequence[bytes]] = field(default_factory=dict)  # so do replaced robots'

    def for_maps(self) -> "Checker":
        return (
            replace(self, roster={**self.retired, **(self.roster or {})}) if self.retired else self
        )

    def map_keys(self) -> set[tuple[str, bytes]]:
        """Each name with each key that holds for its maps."""
        keys = self.for_maps().roster or {}
        return {(name, one) for name in keys for one in (keys[name], *self.former.get(name, ()))}

    @property
    def max_bytes(self) -> int:
        return 4 * self.max_cells + 2**18

    def unseal_as(self, data: bytes, kind: Kind, what: str) -> tuple[str, Serial, memoryview]:
        """The sender, serial and body of a frame that must be of one kind, which is `what`."""
        found, sender, serial, body = self.unseal(data)
        if found != kind:
            raise FrameError(f"not {what}")
        return sender, serial, body

    def unseal(self, data: bytes, also: Mapping[str, Sequence[bytes]] | None = None) -> Envelope:
        """Keys `also` hold besides the roster's."""
        if len(data) > self.max_bytes:
            raise FrameError("more bytes than the limit")
        envelope, signed, resolution = _parse(data)
        sender = envelope.sender
        if self.roster is not None:
            if not signed:
                raise FrameError("unsigned")
            if sender not in self.roster:
                raise StrangerError("not in the roster, or revoked")
            verify = _verify_once if len(data) <= _SMALL else is_signed_by
            others = also.get(sender, ()) if also else ()
            if not any(verify(key, data) for key in (self.roster[sender], *others)):
                raise FrameError("a false signature")
        if not abs(resolution / self.resolution - 1) < 1e-5:
            raise FrameError(f"its resolution is {resolution:g} m, ours {self.resolution:g} m")
        return envelope

    def unseal_within(self, outer: Reader, sealed: bytes) -> Envelope:
        """Unseal a frame that another carries, and count the work against that one."""
        outer.work += work.ITEM
        envelope = self.unseal(sealed)
        outer.work += work.SIGNATURE if self.roster else 0
        return envelope


class StrangerError(FrameError):
    """The signer is not in the roster. An honest robot whose roster is older may pass that on."""


def peek(data: bytes) -> Envelope:
    """What a frame says of itself. Its signature is not checked, so anybody may have sent it."""
    return _parse(data)[0]


def _parse(data: bytes) -> tuple[Envelope, bool, float]:
    reader = Reader(data)
    magic, version, kind, signed, boot, sequence, resolution = reader.unpack(_HEADER)
    if magic != _MAGIC:
        raise FrameError("not a frame")
    if version != VERSION:
        raise FrameError(f"frame version {version} is unknown; this release reads {VERSION}")
    sender = reader.name()
    reader.take(len(_padding(sender)))
    body = reader.rest()
    if signed:
        if len(body) < SIGNATURE:
            raise FrameError("cut short")
        body = body[:-SIGNATURE]
    return Envelope(kind, sender, Serial(boot, sequence), body), signed, resolution


def _padding(name: str) -> bytes:
    """Starts the body on a multiple of four bytes, where NumPy reads floats at full speed."""
    return bytes(-(_HEADER.size + 1 + len(name)) % 4)


def is_signed_by(public: bytes, data: bytes) -> bool:
    """Whether `data` ends in that key's signature of the rest."""
    try:
        Ed25519PublicKey.from_public_bytes(public).verify(data[-SIGNATURE:], data[:-SIGNATURE])
    except InvalidSignature:
        return False
    return True


# One claim reaches a robot from several neighbours, and a hundred robots of a simulated team.
_verify_once = functools.lru_cache(maxsize=4096)(is_signed_by)

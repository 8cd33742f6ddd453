"""What `relay` robots exchange: signed patches, and what each robot wants and already has."""

import hashlib
from typing import NamedTuple, TypeVar

from ..grid.cells import Box, Grid
from . import work
from .fields import FrameError, Reader, pack_blob, pack_box, pack_count, pack_name, pack_plane
from .frame import Body, Checker, Kind, Serial, Signer, StrangerError

MAX_DETOUR = 16
MAX_PARCELS = 256
MAX_IDS = 8192
MAX_NAMES = 256
MAX_PROOFS = 64
_ID, _DIGEST = 8, 20
_T = TypeVar("_T")


def _hash(data: bytes | memoryview, size: int) -> bytes:
    return hashlib.blake2b(data, digest_size=size).digest()


class Claim(NamedTuple):
    """An origin's signed word that its patch covers `box` and has the hash `digest`."""

    origin: str
    serial: Serial
    box: Box
    digest: bytes
    sealed: bytes
    id: bytes

    @classmethod
    def read(cls, sealed: bytes, outer: Reader, checker: Checker) -> "Claim":
        kind, origin, serial, body = checker.unseal_within(outer, sealed)
        if kind != Kind.CLAIM:
            raise FrameError("not a claim")
        reader = Reader(body)
        box, digest = reader.box(), bytes(reader.take(_DIGEST))
        reader.end()
        return cls(origin, serial, box, digest, sealed, _hash(sealed, _ID))


class Parcel(NamedTuple):
    """A claim and its patch. The patch is left out for a neighbour that has the same one.

    A parcel that is read from a frame is still packed, since most are copies of one already held.
    """

    claim: Claim
    packed: bytes = b""
    patch: Grid | None = None

    @classmethod
    def sign(cls, patch: Grid, signer: Signer, sequence: int) -> "Parcel":
        packed = pack_plane(patch.cells)
        digest = _hash(packed, _DIGEST)
        sealed = signer.seal(Kind.CLAIM, sequence, pack_box(patch.box), digest)
        serial = Serial(signer.boot, sequence)
        claim = Claim(signer.name, serial, patch.box, digest, sealed, _hash(sealed, _ID))
        return cls(claim, packed, patch)

    def unpacked(self) -> "Parcel":
        """Raises FrameError if what the origin signed is no patch."""
        if self.patch is not None:
            return self
        reader = Reader(self.packed)
        patch = Grid(self.claim.box, reader.levels(self.claim.box))
        reader.end()
        return self._replace(patch=patch)


class Proof(NamedTuple):
    """Two different claims that one origin signed under one serial."""

    first: Claim
    second: Claim

    @property
    def id(self) -> bytes:
        return _hash(b"proof " + self.first.origin.encode(), _ID)

    def holds(self) -> bool:
        one, two = self
        return (
            one.origin == two.origin
            and one.serial == two.serial
            and ((one.box, one.digest) != (two.box, two.digest))
        )


class Bundle(NamedTuple):
    """`wants[h]` encloses the regions needed by robots within h hops of the sender."""

    wants: tuple[Box, ...]
    hears: frozenset[str]
    has: frozenset[bytes]
    parcels: tuple[Parcel, ...] = ()
    proofs: tuple[Proof, ...] = ()
    tampered: bool = False  # set on reading: the sender passed on something false

    def pack(self) -> Body:
        parts = [pack_count(len(self.wants)), *map(pack_box, self.wants)]
        parts += [pack_count(len(self.hears)), *map(pack_name, sorted(self.hears))]
        parts += [pack_count(len(self.has)), *sorted(self.has)]
        parts += [pack_count(len(self.proofs))]
        parts += [pack_blob(claim.sealed) for proof in self.proofs for claim in proof]
        parts += [pack_count(len(self.parcels))]
        for claim, packed, _ in self.parcels:
            parts += pack_count(len(claim.sealed)), claim.sealed, pack_count(len(packed)), packed
        return Kind.BUNDLE, [b"".join(parts)]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Bundle":
        wants = tuple(reader.box() for _ in range(reader.count(MAX_DETOUR + 1)))
        if not wants:
            raise FrameError("a bundle that wants no region")
        hears = frozenset(reader.name() for _ in range(reader.count(MAX_NAMES)))
        has = reader.ids(_ID, MAX_IDS)
        pairs = [(reader.blob(), reader.blob()) for _ in range(reader.count(MAX_PROOFS))]
        entries = [(reader.blob(), reader.blob()) for _ in range(reader.count(MAX_PARCELS))]
        reader.work += work.NAME * (len(pairs) + len(entries))
        proofs: dict[str, Proof] = {}
        parcels: dict[str, Parcel] = {}
        tampered = False
        try:
            for pair in pairs:
                first, second = (_claim(sealed, reader, checker) for sealed in pair)
                if first and second:
                    if not Proof(first, second).holds():
                        raise FrameError("a proof that proves nothing")
                    _add(proofs, first.origin, Proof(first, second))
            for sealed, packed in entries:
                if claim := _claim(sealed, reader, checker):
                    _add(parcels, claim.origin, _parcel(claim, bytes(packed), reader))
        except _RepeatError:
            raise
        except FrameError:
            tampered = True
        return cls(wants, hears, has, tuple(parcels.values()), tuple(proofs.values()), tampered)


class _RepeatError(FrameError):
    """No honest robot sends this, and so the roster bounds the signatures that a frame holds."""


def _add(entries: dict[str, _T], origin: str, entry: _T) -> None:
    if entries.setdefault(origin, entry) is not entry:
        raise _RepeatError("two patches, or two proofs, of one origin")


def _claim(sealed: memoryview, outer: Reader, checker: Checker) -> Claim | None:
    try:
        return Claim.read(bytes(sealed), outer, checker)
    except StrangerError:
        return None


def _parcel(claim: Claim, packed: bytes, outer: Reader) -> Parcel:
    if packed and _hash(packed, _DIGEST) != claim.digest:
        raise FrameError("a patch that is not the one signed")
    return Parcel(claim, packed) if packed and outer.afford(claim.box) else Parcel(claim)

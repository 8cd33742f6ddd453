"""What `relay` robots exchange: signed patches, and what each robot wants and already has."""

import hashlib
from typing import NamedTuple

from ..grid.cells import Box, Grid
from .fields import FrameError, Reader, pack_blob, pack_box, pack_count, pack_name, pack_plane
from .frame import Body, Checker, Kind, Serial, Signer, StrangerError

MAX_DETOUR = 16
MAX_PARCELS = 256
MAX_IDS = 8192
MAX_NAMES = 256
MAX_PROOFS = 64
_ID, _DIGEST = 8, 20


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
    def read(cls, sealed: bytes, checker: Checker) -> "Claim":
        kind, origin, serial, body = checker.unseal(sealed)
        if kind != Kind.CLAIM:
            raise FrameError("not a claim")
        reader = Reader(body)
        box, digest = reader.box(), bytes(reader.take(_DIGEST))
        reader.end()
        return cls(origin, serial, box, digest, sealed, _hash(sealed, _ID))


class Parcel(NamedTuple):
    """A claim and its patch. The patch is left out for a neighbour that has the same one."""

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
        parts += [pack_blob(p.claim.sealed) + pack_blob(p.packed) for p in self.parcels]
        return Kind.BUNDLE, [b"".join(parts)]

    @classmethod
    def read(cls, reader: Reader, checker: Checker) -> "Bundle":
        wants = tuple(reader.box() for _ in range(reader.count(MAX_DETOUR + 1)))
        if not wants:
            raise FrameError("a bundle that wants no region")
        hears = frozenset(reader.name() for _ in range(reader.count(MAX_NAMES)))
        ids = bytes(reader.take(_ID * reader.count(MAX_IDS)))
        has = frozenset(ids[at : at + _ID] for at in range(0, len(ids), _ID))
        pairs = [(reader.blob(), reader.blob()) for _ in range(reader.count(MAX_PROOFS))]
        entries = [(reader.blob(), reader.blob()) for _ in range(reader.count(MAX_PARCELS))]
        proofs, parcels = [], []
        try:
            for pair in pairs:
                first, second = (_claim(sealed, checker) for sealed in pair)
                if first and second:
                    if not Proof(first, second).holds():
                        raise FrameError("a proof that proves nothing")
                    proofs.append(Proof(first, second))
            for sealed, packed in entries:
                if claim := _claim(sealed, checker):
                    parcels.append(_parcel(claim, bytes(packed), reader))
        except FrameError:
            return cls(wants, hears, has, tuple(parcels), tuple(proofs), tampered=True)
        return cls(wants, hears, has, tuple(parcels), tuple(proofs))


def _claim(sealed: memoryview, checker: Checker) -> Claim | None:
    try:
        return Claim.read(bytes(sealed), checker)
    except StrangerError:
        return None


def _parcel(claim: Claim, packed: bytes, budget: Reader) -> Parcel:
    if not packed:
        return Parcel(claim)
    if _hash(packed, _DIGEST) != claim.digest:
        raise FrameError("a patch that is not the one signed")
    # Deflate can pad without end, and a held patch is kept and passed on as it came.
    if len(packed) > 2 * claim.box.size + 64:
        raise FrameError("a padded patch")
    if not budget.afford(claim.box):
        return Parcel(claim)
    reader = Reader(packed)
    patch = Grid(claim.box, reader.levels(claim.box))
    reader.end()
    return Parcel(claim, packed, patch)

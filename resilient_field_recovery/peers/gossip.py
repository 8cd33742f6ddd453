"""How `relay` robots hold signed patches and pass them to the neighbours that need them."""

from dataclasses import dataclass, field

from ..grid.cells import Box, Grid
from ..wire import bundle
from ..wire.bundle import Bundle, Parcel, Proof
from ..wire.frame import Checker, Signer
from ..wire.freshness import Freshness

_RESEND = 2  # rounds until a neighbour's answer can show that it got a patch
_DIRECT = 3  # rounds an origin gets to reach its own neighbours, before others step in
_FRAME_CELLS = 2**20  # of patches in one frame: within the limit of a robot of any window size
_STRANGER_CELLS = 2**26  # bounds the vote when there is no roster to bound the origins
_REMEMBERED = 1024  # entries in each list that a peer can add to


@dataclass
class _Held:
    parcel: Parcel
    since: int
    earlier: bytes  # the id of an older claim for the very same patch, if there was one
    sent: int = -_RESEND


@dataclass
class _Peer:
    last: Bundle
    heard: int
    lacks: set[str] = field(default_factory=set)  # origins whose patch it wants and has not


class Gossip:
    """The newest patch of each origin, and proof of any cheating that signatures can show."""

    def __init__(
        self,
        signer: Signer,
        checker: Checker,
        max_patch: int,
        *,
        lifetime: int,
        patience: int,
        detour: int,
    ) -> None:
        self._signer, self._checker = signer, checker
        self._patience, self._detour = patience, detour
        self._max_patch = max_patch
        self.lifetime = lifetime  # in rounds, as is the patience
        self.round = 0
        self.region = Box(0, 0, 0, 0)  # where this robot wants every patch
        self.version = 0  # rises whenever the votes change
        self.offences: dict[str, tuple[str, int]] = {}  # who did what, and when
        self._own: Grid | None = None
        self._held: dict[str, _Held] = {}
        self._proofs: dict[str, Proof] = {}
        self._declined: dict[bytes, int] = {}  # listed as had, so that they are not sent again
        self._peers: dict[str, _Peer] = {}
        self._freshness = Freshness(checker, 4 * self.lifetime)
        self._wants: tuple[Box, ...] = ()
        self._stale = self._owed = False  # whether `lacks` is out of date; an answer is due

    def votes(self) -> dict[str, Grid]:
        """The patch of every origin that has not been caught equivocating."""
        held = sorted(self._held.items())
        return {n: h.parcel.patch for n, h in held if h.parcel.patch and n not in self._proofs}

    def equivocators(self) -> list[str]:
        return list(self._proofs)

    def offer(self, patch: Grid) -> None:
        """Replace this robot's own patch. It is signed when the next frame goes out."""
        self._own = patch

    def send(self) -> Bundle | None:
        self._sign()
        wants = [self.region]
        for hops in range(self._detour):
            theirs = (p.last.wants[min(hops, len(p.last.wants) - 1)] for p in self._peers.values())
            wants.append(_bounded(Box.enclosing([wants[-1], *theirs]), self.region))
        parcels = self._parcels()
        proofs = [p for p in self._proofs.values() if self._lacked(p)][: bundle.MAX_PROOFS]
        news = parcels or proofs or self._owed or tuple(wants) != self._wants
        if not news and self.round % (self._patience // 3):
            return None
        self._owed, self._wants = False, tuple(wants)
        has = [held.parcel.claim.id for held in self._held.values()]
        has += [proof.id for proof in self._proofs.values()] + list(self._declined)
        hears = frozenset(list(self._peers)[: bundle.MAX_NAMES])
        return Bundle(
            self._wants, hears, frozenset(has[: bundle.MAX_IDS]), tuple(parcels), tuple(proofs)
        )

    def receive(self, sender: str, message: Bundle) -> None:
        news = message._replace(parcels=(), proofs=())
        peer = self._peers.get(sender)
        if peer is None:
            self._peers[sender] = _Peer(news, self.round)
            self._stale = self._owed = True
        else:
            self._stale = self._stale or news != peer.last
            peer.last, peer.heard = news, self.round
        if message.tampered:
            self._blame(sender, "passed on a patch that its origin did not sign")
        for proof in message.proofs:
            self._convict(proof)
        for parcel in message.parcels:
            self._take(parcel)
        # A sender that goes on sending what we have has missed our answer.
        self._owed = self._owed or bool(message.parcels or message.proofs)

    def step(self) -> None:
        self.round += 1
        gone, old = self.round - self._patience, self.round - self.lifetime
        self._peers = {name: peer for name, peer in self._peers.items() if peer.heard >= gone}
        self._declined = {id_: when for id_, when in self._declined.items() if when >= gone}
        self.offences = {name: entry for name, entry in self.offences.items() if entry[1] >= old}
        for origin in [origin for origin, held in self._held.items() if held.since < old]:
            self._decline(self._held.pop(origin).parcel.claim.id)
            self.version += 1

    def forget(self, name: str) -> None:
        self._held.pop(name, None)
        self._proofs.pop(name, None)
        self._peers.pop(name, None)
        self._freshness.forget(name)
        self.version += 1

    def _sign(self) -> None:
        held = self._held.get(self._signer.name)
        if self._own is not None and (
            held is None
            or held.parcel.patch is not self._own
            or self.round - held.since >= self.lifetime // 3
        ):
            self._hold(Parcel.sign(self._own, self._signer, self.round))

    def _take(self, parcel: Parcel) -> None:
        claim = parcel.claim
        held = self._held.get(claim.origin)
        if held is not None:
            if held.parcel.claim.id == claim.id:
                return
            if Proof(held.parcel.claim, claim).holds():
                self._convict(Proof(held.parcel.claim, claim))
            if parcel.patch is None and _same_patch(held.parcel, parcel):
                parcel = held.parcel._replace(claim=claim)
        if max(claim.box.shape) > self._max_patch:
            size = f"{claim.box.height} x {claim.box.width}"
            self._blame(claim.origin, f"claims {size} cells; the limit is {self._max_patch} a side")
        elif parcel.patch is None:
            return  # not declined: the sender will see that we lack it, and send it whole
        elif (
            claim.origin != self._signer.name
            and (held is not None or self._has_room())
            and self._freshness.accept(claim.origin, claim.serial, self.round)
        ):
            self._hold(parcel)
            return
        self._decline(claim.id)

    def _has_room(self) -> bool:
        most = _STRANGER_CELLS // max(self.region.size, self._max_patch**2)
        return self._checker.roster is not None or len(self._held) < min(max(most, 16), _REMEMBERED)

    def _hold(self, parcel: Parcel) -> None:
        held = self._held.get(parcel.claim.origin)
        earlier = held.parcel.claim.id if held and _same_patch(held.parcel, parcel) else b""
        self._held[parcel.claim.origin] = _Held(parcel, self.round, earlier)
        self.version += not earlier
        self._stale = True

    def _decline(self, id_: bytes) -> None:
        if len(self._declined) < _REMEMBERED:
            self._declined[id_] = self.round

    def _blame(self, name: str, offence: str) -> None:
        if name in self.offences or len(self.offences) < _REMEMBERED:
            self.offences[name] = offence, self.round

    def _convict(self, proof: Proof) -> None:
        if proof.first.origin not in self._proofs and len(self._proofs) < _REMEMBERED:
            self._proofs[proof.first.origin] = proof
            self.version += 1

    def _lacked(self, proof: Proof) -> bool:
        id_ = proof.id
        return any(
            id_ not in peer.last.has and any(c.box.touches(peer.last.wants[-1]) for c in proof)
            for peer in self._peers.values()
        )

    def _parcels(self) -> list[Parcel]:
        """The patches that some neighbour wants and lacks, those that waited longest first."""
        if self._stale:
            self._find_lacks()
        due: dict[str, bool] = {}  # and whether the patch must go along with the claim
        for peer in self._peers.values():
            for origin in peer.lacks:
                held = self._held.get(origin)
                if held is None or self.round - held.sent < _RESEND:
                    continue
                if (
                    origin not in peer.last.hears
                    or origin == self._signer.name
                    or (self.round - held.since >= _DIRECT)
                ):
                    due[origin] = due.get(origin, False) or held.earlier not in peer.last.has
        parcels: list[Parcel] = []
        cells = 0
        for origin in sorted(due, key=lambda name: (self._held[name].sent, name)):
            held = self._held[origin]
            cells += held.parcel.claim.box.size * due[origin]
            if parcels and (cells > _FRAME_CELLS or len(parcels) == bundle.MAX_PARCELS):
                break
            parcels.append(held.parcel if due[origin] else Parcel(held.parcel.claim))
            held.sent = self.round
        return parcels

    def _find_lacks(self) -> None:
        claims = {held.parcel.claim.id: held.parcel.claim for held in self._held.values()}
        for name, peer in self._peers.items():
            wanted = peer.last.wants[-1]
            missing = (claims[id_] for id_ in claims.keys() - peer.last.has)
            peer.lacks = {c.origin for c in missing if c.box.touches(wanted)} - {name}
        self._stale = False


def _same_patch(one: Parcel, other: Parcel) -> bool:
    return (one.claim.box, one.claim.digest) == (other.claim.box, other.claim.digest)


def _bounded(wanted: Box, region: Box) -> Box:
    """Cut a box to the largest size that a frame can name, around this robot's own region."""
    return wanted.overlap(Box.around(region.centre, 2**16 - 1))

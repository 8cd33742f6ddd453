"""How `relay` robots hold signed patches and pass them to the neighbours that need them."""

from ...grid.cells import Box, Grid
from ...wire import bundle
from ...wire.bundle import Bundle
from ...wire.frame import Checker, Signer
from ..presence import Presence
from .outbox import Outbox
from .parcels import Parcels

_BARE = 64  # bytes in a bundle's counts and boxes


class Gossip:
    """One robot's side of the exchange. `lifetime` and `patience` are in rounds."""

    def __init__(
        self,
        signer: Signer,
        checker: Checker,
        max_patch: int,
        presence: Presence,
        *,
        lifetime: int,
        patience: int,
        detour: int,
    ) -> None:
        self._signer, self._checker, self._presence = signer, checker, presence
        self._patience, self._detour = patience, detour
        self.lifetime = lifetime
        self.region = Box(0, 0, 0, 0)  # where this robot wants every patch
        self._store = Parcels(signer, checker, presence, max_patch, lifetime, patience)
        self._outbox = Outbox(signer.name, self._store, patience)
        self._own: Grid | None = None
        self._wants: tuple[Box, ...] = ()
        self._unshown: set[str] = set()  # neighbours whose last frame may have been a recording
        self._learnt = False  # whether something new has arrived since the last frame

    @property
    def round(self) -> int:
        return self._store.round

    @property
    def version(self) -> int:
        """Rises whenever the votes change."""
        return self._store.version

    @property
    def offences(self) -> dict[str, tuple[str, int]]:
        """Who did what, and when."""
        return self._store.offences

    def votes(self) -> dict[str, Grid]:
        """The patch of every origin that is there, and has not been caught equivocating."""
        return self._store.votes()

    def equivocators(self) -> list[str]:
        return list(self._store.proofs)

    def offer(self, patch: Grid) -> None:
        """Replace this robot's own patch. It is signed when the next frame goes out."""
        self._own = patch

    def send(self) -> Bundle | None:
        if self._own is not None:
            self._store.sign(self._own)
        outbox, wants = self._outbox, self._wanted()
        parcels, proofs = outbox.parcels(), outbox.proofs()
        heartbeat = not self.round % (self._patience // 3)
        free = heartbeat or self._learnt or wants[:1] != self._wants[:1]
        if not (free or parcels or proofs):
            prompted = outbox.prompted()
            if not (wants != self._wants if prompted is None else prompted):
                return None
        self._learnt, self._wants = False, wants
        has = frozenset(self._store.ids()[: bundle.MAX_IDS])
        hears = [name for name in outbox.peers if name not in self._unshown][: bundle.MAX_NAMES]
        overhead = self._signer.overhead + _BARE + 8 * (len(has) + len(hears))
        outbox.sent(overhead, free=free)
        return Bundle(wants, frozenset(hears), has, tuple(parcels), tuple(proofs))

    def receive(self, sender: str, message: Bundle) -> None:
        store, peer = self._store, self._outbox.hear(sender, message)
        if message.tampered:
            store.blame(sender, "passed on a patch that its origin did not sign")
        for proof in message.proofs:
            self._learnt |= store.convict(proof)
        self._learnt |= store.take(message.parcels)
        # A sender that goes on sending what we have has missed our answer.
        peer.prompts = peer.prompts or bool(message.parcels or message.proofs)
        dated = self._checker.roster is None or sender in self._presence.dated
        if dated or store.echoes(sender, message.has):
            self._unshown.discard(sender)
        else:
            self._unshown.add(sender)

    def step(self) -> None:
        self._store.region = self.region
        self._store.step()
        self._outbox.step()

    def forget(self, name: str) -> None:
        self._store.forget(name)
        self._outbox.peers.pop(name, None)

    def _wanted(self) -> tuple[Box, ...]:
        """The regions wanted within 0, 1, ... hops."""
        wants, peers = [self.region], self._outbox.peers.values()
        for hops in range(self._detour):
            theirs = (p.last.wants[min(hops, len(p.last.wants) - 1)] for p in peers)
            wants.append(_bounded(Box.enclosing([wants[-1], *theirs]), self.region))
        return tuple(wants)


def _bounded(wanted: Box, region: Box) -> Box:
    """Cut a box to the largest size that a frame can name, around this robot's own region."""
    return wanted.overlap(Box.around(region.centre, 2**16 - 1))

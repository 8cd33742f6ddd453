"""What a `relay` robot sends next, and how much of it one neighbour can ask for.

A robot's own news goes out free, and so does news for a neighbour that kept up with the same
origin. All else that is sent for a neighbour is charged to it, and only the bytes that go out free
pay that off. So in the long run a neighbour that lacks everything cannot even double them.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from ...wire import bundle
from ...wire.bundle import Bundle, Parcel, Proof
from ..budget import Budget
from .parcels import NEVER, Held, Parcels

_RESEND = 2  # rounds until a neighbour's answer can show that it got a patch
_DIRECT = 3  # rounds an origin gets to reach its own neighbours, before others step in
_BEHIND = 6  # the same, while its patch keeps changing; an answer may be lost thrice in that time
_FRAME_CELLS = 2**20  # of patches in one frame: within the limit of a robot of any window size
_SHARE = 0.75  # of the free bytes, that each neighbour earns
_SLACK = 512  # bytes that any neighbour may owe, beyond one pass over all patches
_PASSES = 6  # further ones, for losses and restarts; at 50% loss, one patch in 128 needs more


@dataclass
class Peer:
    """A neighbour, as its last frame showed it."""

    last: Bundle
    heard: int
    lacks: list[Held] = field(default_factory=list)  # the patches that it wants and has not
    prompts: bool = True  # whether it has given cause for a frame, since the last one


class Outbox:
    def __init__(self, name: str, store: Parcels, patience: int) -> None:
        self._name, self._store, self._patience = name, store, patience
        self.peers: dict[str, Peer] = {}
        self._debts = Budget(0, _SHARE)
        self._edits = -1  # of the store, when `lacks` was worked out
        self._usual = self._more = 0  # bytes that any neighbour may owe; and a deserving one, more
        self._proven: set[str] = set()  # the origins whose proofs have been sent
        self._free = 0  # bytes of the frame in the making
        self._room: dict[str, float] = {}  # what each neighbour can still afford in it

    def hear(self, name: str, message: Bundle) -> Peer:
        """Note what a neighbour wants and has."""
        news, now = Bundle(message.wants, message.hears, message.has), self._store.round
        peer = self.peers.get(name)
        if peer is None:
            peer = self.peers[name] = Peer(news, now)
            self._edits = -1
        elif news != peer.last:
            peer.prompts |= (
                news.wants != peer.last.wants or self._name in peer.last.hears - news.hears
            )
            self._edits = -1
        peer.last, peer.heard = news, now
        return peer

    def step(self) -> None:
        gone = self._store.round - self._patience
        self.peers = {name: peer for name, peer in self.peers.items() if peer.heard >= gone}

    def parcels(self) -> list[Parcel]:
        """Begin a frame with the patches that some neighbour wants and lacks, oldest due first."""
        store, now = self._store, self._store.round
        if self._edits != store.edits:
            self._find_lacks()
        self._room = {name: self._usual - self._debts.spent(name) for name in self.peers}
        due: dict[Held, list[str]] = defaultdict(list)
        for name, peer in self.peers.items():
            hears = peer.last.hears - {self._name}
            for held in peer.lacks:
                if now - held.sent >= _RESEND and (
                    held.origin not in hears or _late(held, peer, now)
                ):
                    due[held].append(name)
        parcels: list[Parcel] = []
        cells = 0
        for held in sorted(due, key=attrgetter("sent", "origin")):
            names = whole = due[held]
            if held.earlier:
                whole = [name for name in names if held.earlier not in self.peers[name].last.has]
            size = held.parcel.claim.box.size if whole else 0
            if len(parcels) == bundle.MAX_PARCELS or (parcels and cells + size > _FRAME_CELLS):
                break
            if whole and self._pay_for_patch(held, whole):
                parcels.append(held.parcel)
                cells += size
            elif len(whole) < len(names) and self._pay_for_claim(held, set(names) - set(whole)):
                parcels.append(Parcel(held.parcel.claim))
            else:
                continue
            held.sent = now
        return parcels

    def proofs(self) -> list[Proof]:
        """The proofs that some neighbour wants and lacks."""
        proofs = []
        for origin, proof in self._store.proofs.items():
            id_, size = proof.id, sum(len(claim.sealed) for claim in proof)
            lacking = [
                name
                for name, peer in self.peers.items()
                if id_ not in peer.last.has
                and any(c.box.touches(peer.last.wants[-1]) for c in proof)
            ]
            if lacking and (origin not in self._proven or self._charge(lacking, size, NEVER)):
                self._proven.add(origin)
                proofs.append(proof)
                if len(proofs) == bundle.MAX_PROOFS:
                    break
        return proofs

    def prompted(self) -> bool | None:
        """Whether a neighbour that gave cause for a frame can afford it; None if none did."""
        names = [name for name, peer in self.peers.items() if peer.prompts]
        # Up to half of its further passes, so that enough is left for what it lacks.
        able = [n for n in names if self._room[n] > -self._more / 2 * bool(self.peers[n].last.has)]
        for name in able:
            self._room[name] -= 1
        return bool(able) if names else None

    def sent(self, overhead: int, *, free: bool) -> None:
        """Settle up for a frame. It is `free` if it would have gone out whoever listened."""
        free, debts = free or self._free > 0, self._debts
        for name, peer in self.peers.items():
            peer.prompts = False
            if (cost := self._usual - debts.spent(name) - self._room[name]) > 0:
                debts.spend(name, cost + (0 if free else overhead))
        if free:
            debts.step(self._free + overhead)
        self._free = 0

    def _pay_for_patch(self, held: Held, names: list[str]) -> bool:
        news = held.sent == NEVER and not held.earlier
        if news and (held.origin == self._name or (held.history and self._kept_up(held, names))):
            self._free += held.size
            return True
        return self._charge(names, held.size, held.sent)

    def _pay_for_claim(self, held: Held, names: set[str]) -> bool:
        size = len(held.parcel.claim.sealed)
        if held.sent == NEVER:
            self._free += size
            return True
        return self._charge(names, size, held.sent)

    def _kept_up(self, held: Held, names: list[str]) -> bool:
        return any(id_ in self.peers[name].last.has for id_, _ in held.history for name in names)

    def _charge(self, names: Iterable[str], size: int, last_sent: int) -> bool:
        """Charge each of these neighbours that can afford `size` bytes. Returns whether any can."""
        room, paid = self._room, False
        for name in names:
            left = room[name] - size
            if left >= 0 or (left >= -self._more and self._deserves(self.peers[name], last_sent)):
                room[name], paid = left, True
        return paid

    def _deserves(self, peer: Peer, last_sent: int) -> bool:
        """Whether a neighbour has spoken since and hears this robot, so that an outage does not
        use up its last tries. An honest one also has a patch, if only its own."""
        return peer.heard > last_sent and self._name in peer.last.hears and bool(peer.last.has)

    def _find_lacks(self) -> None:
        by_id = {held.parcel.claim.id: held for held in self._store.held.values()}
        once = sum([held.size for held in by_id.values()])
        self._usual, self._more = once + _SLACK, _PASSES * once
        for name, peer in self.peers.items():
            missing = by_id.keys() - peer.last.has
            row, col, height, width = peer.last.wants[-1]
            peer.lacks = []
            for held in map(by_id.__getitem__, missing):
                r, c, h, w = held.parcel.claim.box  # as Box.touches, whose call would take a third
                if -height < row - r < h and -width < col - c < w and held.origin != name:
                    peer.lacks.append(held)
        self._edits = self._store.edits


def _late(held: Held, peer: Peer, now: int) -> bool:
    """Whether a neighbour that says it hears an origin has had time enough to get its patch."""
    if now - held.since >= _DIRECT:
        return True
    for id_, replaced in held.history:
        if now - replaced >= _BEHIND:
            return True
        if id_ in peer.last.has:
            return False
    return False

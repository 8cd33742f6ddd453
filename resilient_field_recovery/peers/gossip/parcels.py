"""The signed patches that a `relay` robot holds, and which of them vote."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...grid.cells import UNKNOWN, Box, Grid
from ...wire import work
from ...wire.bundle import Claim, Parcel, Proof
from ...wire.fields import FrameError, padded
from ...wire.frame import Checker, Signer
from ...wire.freshness import Freshness
from ..budget import Budget
from ..presence import SMALL_TEAM, Presence

_STRANGER_CELLS = 2**26  # bounds the vote when there is no roster to bound the origins
_REMEMBERED = 1024  # entries in each list that a peer can add to
_HISTORY = 16  # of an origin's earlier claims
_SAVED = 4  # usual patches that an origin may have inflated at once; then one a round
NEVER = -(2**31)


@dataclass(slots=True, eq=False)
class Held:
    """An origin's newest patch."""

    origin: str
    parcel: Parcel
    size: int  # in a frame, in bytes
    since: int
    shown: int  # the last round in which its origin was shown to be there
    earlier: bytes = b""  # the id of an older claim for the very same patch, if there was one
    history: tuple[tuple[bytes, int], ...] = ()  # older ids, and when each was replaced
    sent: int = NEVER


class Parcels:
    """The newest patch of each origin, and proof of any cheating that signatures can show."""

    def __init__(
        self,
        signer: Signer,
        checker: Checker,
        presence: Presence,
        max_patch: int,
        lifetime: int,
        patience: int,
    ) -> None:
        self._signer, self._checker, self._presence = signer, checker, presence
        self._max_patch, self._lifetime, self._patience = max_patch, lifetime, patience
        self.round = 0
        self.region = Box(0, 0, 0, 0)  # where this robot wants every patch
        self.version = 0  # rises whenever the votes change
        self.edits = 0  # rises whenever a claim comes or goes
        self.held: dict[str, Held] = {}
        self.proofs: dict[str, Proof] = {}
        self.offences: dict[str, tuple[str, int]] = {}  # who did what, and when
        self._waiting: dict[str, tuple[Parcel, int]] = {}  # to be inflated; and its `shown`
        self._declined: dict[bytes, int] = {}  # listed as had, so that they are not sent again
        self._doubted: set[str] = set()  # origins not shown to be there since their claim came
        self._signed: dict[bytes, int] = {}  # the ids of this robot's recent claims
        self._freshness = Freshness(checker, 4 * lifetime)
        price = work.usual_plane(max_patch)
        self._inflating = Budget(_SAVED * price, price)
        presence.carried = self.held

    def votes(self) -> dict[str, Grid]:
        """The patch of every origin that is there, and has not been caught equivocating.

        An origin that dates nothing may have no way to show that it is there. Its patch then
        counts only where no robot that is there knows the cell.
        """
        votes, unshown = {}, []
        for name, held in sorted(self.held.items()):
            if held.parcel.patch and name not in self.proofs:
                if held.shown != NEVER:
                    votes[name] = held.parcel.patch
                elif held.parcel.claim.serial.date is None:
                    unshown.append((name, held.parcel.patch))
        fillers = {name: _where_unknown(patch, list(votes.values())) for name, patch in unshown}
        return dict(sorted((votes | fillers).items())) if fillers else votes

    def ids(self) -> list[bytes]:
        """What neighbours need not send."""
        ids = [held.parcel.claim.id for held in self.held.values()]
        ids += [parcel.claim.id for parcel, _ in self._waiting.values()]
        return ids + [proof.id for proof in self.proofs.values()] + list(self._declined)

    def sign(self, patch: Grid) -> None:
        """Hold this robot's own patch, signed afresh if it has changed or is due for renewal."""
        held = self.held.get(self._signer.name)
        if held and held.parcel.patch is patch and self.round - held.since < self._lifetime // 3:
            return
        dated = self._checker.roster is not None
        sequence = self._presence.serial(self.round).sequence if dated else self.round
        parcel = Parcel.sign(patch, self._signer, sequence)
        self._presence.standing = sequence
        old = self.round - self._lifetime // 3 - self._patience
        self._signed = {id_: when for id_, when in self._signed.items() if when >= old}
        self._signed[parcel.claim.id] = self.round
        self._hold(parcel, self.round)

    def take(self, parcels: Iterable[Parcel]) -> bool:
        """Consider a neighbour's parcels. Returns whether any is news."""
        news, held, waiting = False, self.held, self._waiting
        for parcel in parcels:
            origin, id_ = parcel.claim.origin, parcel.claim.id
            if origin in waiting:
                known: Parcel | None = waiting[origin][0]
            else:
                known = held[origin].parcel if origin in held else None
            if known is None or known.claim.id != id_:
                news |= self._take(parcel, known)
        return news

    def echoes(self, name: str, has: frozenset[bytes]) -> bool:
        """Whether a neighbour lists a recent claim of ours, which no recording of it can.

        If so, the claim of its own that it lists is shown to be its present one.
        """
        if has.isdisjoint(self._signed):
            return False
        held, waiting = self.held.get(name), self._waiting.get(name)
        if waiting and waiting[0].claim.id in has:
            self._waiting[name] = waiting[0], self.round
        elif held and name in self._doubted and held.parcel.claim.id in has:
            self._show(name)
        return True

    def step(self) -> None:
        """End the round: inflate what each origin can afford, and let the old go."""
        for origin in [origin for origin in self._waiting if self._inflating.allows(origin)]:
            self._inflate(*self._waiting.pop(origin))
        self._inflating.step()
        for origin in sorted(self._doubted):
            claim = self.held[origin].parcel.claim
            if self._is_timely(claim):
                self._show(origin)
            elif claim.serial.date is not None and claim.box.touches(self.region):
                self._presence.ask(origin, claim.serial)
        self.round += 1
        gone, old = self.round - self._patience, self.round - self._lifetime
        self._declined = {id_: when for id_, when in self._declined.items() if when >= gone}
        self.offences = {name: entry for name, entry in self.offences.items() if entry[1] >= old}
        for origin in [origin for origin, held in self.held.items() if held.since < old]:
            self._decline(self.held.pop(origin).parcel.claim.id)
            self._doubted.discard(origin)
            self.version += 1
            self.edits += 1
        for origin in self._doubted:
            if NEVER < self.held[origin].shown < old:
                self.held[origin].shown = NEVER
                self.version += 1

    def forget(self, name: str) -> None:
        for known in (self.held, self.proofs, self._waiting):
            known.pop(name, None)
        self._doubted.discard(name)
        self._freshness.forget(name)
        self.version += 1
        self.edits += 1

    def blame(self, name: str, offence: str) -> None:
        if name in self.offences or len(self.offences) < _REMEMBERED:
            self.offences[name] = offence, self.round

    def convict(self, proof: Proof) -> bool:
        """Keep a proof, if it is news."""
        if proof.first.origin in self.proofs or len(self.proofs) >= _REMEMBERED:
            return False
        self.proofs[proof.first.origin] = proof
        self.version += 1
        return True

    def _take(self, parcel: Parcel, known: Parcel | None) -> bool:
        claim, origin = parcel.claim, parcel.claim.origin
        if known:
            if Proof(known.claim, claim).holds():
                self.convict(Proof(known.claim, claim))
            if _same_patch(known.claim, claim):
                parcel = known._replace(claim=claim)
        _, _, height, width = claim.box
        if height > self._max_patch or width > self._max_patch:
            size = f"{height} x {width}"
            self.blame(origin, f"claims {size} cells; the limit is {self._max_patch} a side")
        elif not parcel.packed:
            return False  # not declined: the sender will see that we lack it, and send it whole
        elif padded(len(parcel.packed) - 4, height * width):
            self.blame(origin, "signed a patch of padded compressed cells")
        elif (
            origin != self._signer.name
            and (known or self._checker.roster is not None or self._has_room())
            and self._freshness.accept(origin, claim.serial, self.round)
        ):
            shown = self.round if self._is_timely(claim) else NEVER
            if parcel.patch is None:
                self._waiting[origin] = parcel, shown
            else:
                self._waiting.pop(origin, None)
                self._hold(parcel, shown)
            return True
        self._decline(claim.id)
        return False

    def _is_timely(self, claim: Claim) -> bool:
        roster = self._checker.roster
        if roster is None:
            return True
        # In a large team, a newcomer would challenge a hundred robots whose patches are merely
        # due for renewal.
        allowed = self._lifetime if len(roster) > SMALL_TEAM else 0
        return self._presence.timely(claim.origin, claim.serial, allowed)

    def _inflate(self, parcel: Parcel, shown: int) -> None:
        claim = parcel.claim
        self._inflating.spend(claim.origin, work.plane(claim.box.size, len(parcel.packed)))
        try:
            self._hold(parcel.unpacked(), shown)
        except FrameError as error:
            self.blame(claim.origin, f"signed a patch of {error}")
            self._decline(claim.id)

    def _hold(self, parcel: Parcel, shown: int) -> None:
        origin, size = parcel.claim.origin, len(parcel.claim.sealed) + len(parcel.packed)
        new = Held(origin, parcel, size, self.round, shown)
        if shown == NEVER:
            self._doubted.add(origin)
        elif origin in self._doubted:
            self._doubted.remove(origin)
            self._presence.settle(origin)
        old = self.held.get(origin)
        if old:
            new.shown = max(shown, old.shown)  # a later claim is no older than one that was shown
            new.earlier = (
                old.parcel.claim.id if _same_patch(old.parcel.claim, parcel.claim) else b""
            )
            new.history = ((old.parcel.claim.id, self.round), *old.history[: _HISTORY - 1])
        self.held[origin] = new
        self.version += not (old and new.earlier and (old.shown == NEVER) == (new.shown == NEVER))
        self.edits += 1

    def _show(self, origin: str) -> None:
        held = self.held[origin]
        self.version += held.shown == NEVER
        held.shown = self.round
        self._doubted.remove(origin)
        self._presence.settle(origin)

    def _has_room(self) -> bool:
        most = _STRANGER_CELLS // max(self.region.size, self._max_patch**2)
        return len(self.held.keys() | self._waiting.keys()) < min(max(most, 16), _REMEMBERED)

    def _decline(self, id_: bytes) -> None:
        if len(self._declined) < _REMEMBERED:
            self._declined[id_] = self.round


def _same_patch(one: Claim, other: Claim) -> bool:
    return one.digest == other.digest and one.box == other.box


def _where_unknown(patch: Grid, others: list[Grid]) -> Grid:
    cells = patch.cells.copy()
    for other in others:
        here, there = patch.box.shared(other.box)
        cells[here] = np.where(other.cells[there] >= 0, np.int8(UNKNOWN), cells[here])
    return Grid(patch.box, cells)

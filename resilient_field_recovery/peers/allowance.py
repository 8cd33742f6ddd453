"""The work that one neighbour's frames may cause, in the prices of `wire/work.py`."""

from ..wire import work
from ..wire.bundle import MAX_PARCELS
from ..wire.frame import Checker
from .budget import Budget

_SAVED = 4  # rounds' worth that a quiet link saves up
_PARCEL = 512  # bytes; a claim and its patch take 450 in the paper's scenario
_DECLINED = 1024  # ids that an honest robot may list, beyond those of its patches


class Allowance:
    """Each link gets what a busy honest neighbour needs, with patches of `side` cells.

    Anybody can publish on a link, so only signed and fresh frames count against its robot. Before
    the signature is checked, only frames of unusual size are held to a budget.
    """

    def __init__(self, checker: Checker, side: int, *, relays: bool) -> None:
        self._checker, self._side, self._relays = checker, side, relays
        # Three planes of noise are smaller. A bundle's patches are not inflated as it is read.
        self._largest = checker.max_bytes if relays else 4 * side**2 + 2**18
        self._work = Budget(0, 0)
        self._bytes = Budget(0, 0)
        self._origins = self._usual = -1
        self.step()

    def may_check(self, link: str, size: int) -> bool:
        """Whether to check the signature of a frame of `size` bytes; if so, it is counted."""
        if size <= self._usual:
            return True
        if size > self._largest or not self._bytes.allows(link):
            return False
        self._bytes.spend(link, size)
        return True

    def may_read(self, link: str) -> bool:
        return self._work.allows(link)

    def far_over(self, link: str) -> bool:
        """Whether a link has cost more than a merely faster or noisier robot would."""
        return self._work.spent(link) > 2 * self._work.capacity

    def charge(self, link: str, price: float) -> None:
        if price:
            self._work.spend(link, price)

    def step(self) -> None:
        roster = self._checker.roster
        origins = min(len(roster), MAX_PARCELS) if roster else MAX_PARCELS // 2
        if origins != self._origins:
            self._origins = origins
            self._fit()
        self._work.step()
        self._bytes.step()

    def _fit(self) -> None:
        signed = work.ITEM + (work.SIGNATURE if self._checker.roster else 0)
        self._usual = 2**14 + self._side**2 // 4
        if self._relays:  # a claim of every origin, whose patch is inflated at the origin's cost
            self._usual += self._origins * _PARCEL
            price = self._origins * (signed + 2 * work.NAME + work.ID) + _DECLINED * work.ID
        else:
            price = 3 * work.usual_plane(self._side)  # as in a belief
        price += signed + work.BYTE * self._usual
        self._work.refill, self._work.capacity = price, _SAVED * price
        self._bytes.refill, self._bytes.capacity = 2 * self._usual, 2 * _SAVED * self._usual

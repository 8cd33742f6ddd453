"""How much each peer may cost: a token bucket for each name, in whatever unit the caller counts."""

_NAMES = 4096  # accounts kept; without a roster, anybody can make up names


class Budget:
    """Every account starts at `capacity`, and gets `refill` back in each round.

    An account may be overdrawn, so a cost that is known only afterwards is still paid in full,
    and an item larger than the capacity is late but never shut out.
    """

    def __init__(self, capacity: float, refill: float) -> None:
        self.capacity, self.refill = capacity, refill
        self._spent: dict[str, float] = {}

    def spent(self, name: str) -> float:
        """What a peer has cost, less what has been refilled since."""
        return self._spent.get(name, 0.0)

    def allows(self, name: str) -> bool:
        """Whether anything is left in a peer's account."""
        return self._spent.get(name, 0.0) < self.capacity

    def spend(self, name: str, cost: float) -> None:
        if name not in self._spent and len(self._spent) >= _NAMES:
            del self._spent[next(iter(self._spent))]
        self._spent[name] = self._spent.get(name, 0.0) + cost

    def step(self, times: float = 1) -> None:
        """Refill every account, as for so many rounds."""
        if self._spent:
            refill, spent = times * self.refill, self._spent.items()
            self._spent = {name: cost - refill for name, cost in spent if cost > refill}

    def forget(self, name: str) -> None:
        self._spent.pop(name, None)

"""What each neighbour holds, going by its offers and by the summaries that check them."""

from ...wire.frame import Serial
from ...wire.tiles.frame import NO_TAG, TileFrame, summary_of
from .cache import MAX_MAPS, MAX_RUNS

_ASK_AGAIN = 10  # rounds


class Listings:
    """A neighbour whose offers do not add up to its summary is asked for all of them again."""

    def __init__(self) -> None:
        self.offers: dict[str, dict[str, Serial]] = {}
        self.complete: set[str] = set()
        self._asks: dict[str, tuple[int, int]] = {}  # since when, and when next

    def hear(self, link: str, message: TileFrame, now: int) -> None:
        offers = self.offers.setdefault(link, {})
        offers.update(message.offers)
        if len(offers) > MAX_MAPS + MAX_RUNS or message.summary not in (NO_TAG, summary_of(offers)):
            offers.clear()
            self.complete.discard(link)
            self._asks.setdefault(link, (now, now))
        elif message.summary != NO_TAG:
            self._asks.pop(link, None)
            self.complete.add(link)

    def is_due(self, link: str, now: int) -> bool:
        """Whether it is to be asked now."""
        return link in self._asks and self._asks[link][1] <= now

    def asked(self, link: str, now: int) -> None:
        self._asks[link] = self._asks[link][0], now + _ASK_AGAIN

    def unanswered(self, now: int) -> set[str]:
        return {link for link, (since, _) in self._asks.items() if now - since > 5 * _ASK_AGAIN}

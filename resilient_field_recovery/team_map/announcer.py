"""When a robot signs its position and its ages: next to never, if it and its map are still."""

import secrets

from ..grid.ages import UNDATED, Ages
from ..grid.pose import Pose
from ..peers.budget import Budget
from ..peers.tiles.exchange import RATE, TileExchange
from ..wire.ages import AgeNote
from ..wire.frame import Serial
from ..wire.tiles.bulletin import BEATS, Beat, Position
from ..wire.tiles.frame import TAG

_MOVED, _TURNED = 0.05, 0.05  # metres and radians that are worth a signature
# Rounds. A position waits up to one at each hop, so a moving robot signs more often than once a
# second if that would make it older than this at the farthest robot; but not at will.
_FRESH, _OFTENEST = 7, 3
_RECENT, _WHOLE = 3, 60  # seconds between notes of recent ages, and of all
_NOTING = 100  # bytes a second, to which longer notes of recent ages are held


class Announcer:
    def __init__(self, exchange: TileExchange) -> None:
        self._exchange = exchange
        self._position: Position | None = None
        self._last_beat = Beat(exchange.name, 0, b"")
        self._noted = {False: (UNDATED, 0), True: (UNDATED, 0)}  # ages and sequence, by `whole`
        self._before = 0  # the sequence of the recent note before the last
        self._alterations = 0
        self._due = 0  # the sequence from which the next note may go
        self._wholes = Budget(2, 1 / (_WHOLE * RATE))

    def step(self, pose: Pose | None, ages: Ages, alterations: int) -> None:
        """Call it once a round, with what holds for the map that the exchange last took."""
        exchange, last = self._exchange, self._position
        frame, sequence, second = exchange.frame, exchange.round + 1, not exchange.round % RATE
        self._wholes.step()
        if frame is None:  # the team has walls that lie otherwise, until the new ones are signed
            return
        if last and last.frame != frame:
            self._noted, self._before = dict.fromkeys(self._noted, (UNDATED, 0)), 0
        if second and exchange.up_to_date:
            self._note(ages, sequence, at_once=alterations != self._alterations)
            self._alterations = alterations
        notes = self._noted[False][1], self._noted[True][1]
        rounds = sequence - last.serial.sequence if last else BEATS * RATE
        wait = min(max(_FRESH - exchange.board.hops, _OFTENEST), RATE)
        holds = last and (last.frame, last.notes) == (frame, notes) and rounds < BEATS * RATE
        if last and holds and (rounds < wait or _alike(last.pose, pose)):
            if not rounds % RATE:
                exchange.board.beat(self._last_beat.earlier(rounds // RATE))
            return
        self._last_beat = Beat(exchange.name, BEATS, secrets.token_bytes(TAG))
        serial, first = Serial(exchange.signer.boot, sequence), self._last_beat.earlier(0).link
        unsigned = Position(exchange.name, serial, pose, frame, notes, first)
        self._position = unsigned.signed(exchange.signer)
        exchange.board.post(self._position)

    def _note(self, ages: Ages, sequence: int, *, at_once: bool) -> None:
        exchange, now = self._exchange, self._exchange.round / RATE
        (latest, recent_at), (all_, all_at) = self._noted[False], self._noted[True]
        latest_at = max(recent_at, all_at)
        # All ages go out when the robot comes to rest, so that from then on it is quiet.
        resting = ages is latest and self._wholes.spent("") <= 1
        whole = ages is not all_ and (not all_at or resting or sequence - all_at >= _WHOLE * RATE)
        if not (at_once or sequence >= self._due or not all_at) or (ages is latest and not whole):
            return
        # Each change is in two notes, in case a relay passes on only the later.
        told = ages if whole else ages.since((self._before or latest_at) / RATE - 2 * _RECENT)
        basis = exchange.cache.snapshots[exchange.name].manifest.serial
        note = AgeNote.sign(told, now, exchange.signer, sequence, basis, whole=whole)
        exchange.board.post(note)
        self._wholes.spend("", whole and resting)
        self._due = sequence + RATE * max(_RECENT, 0 if whole else len(note.sealed) // _NOTING)
        self._noted[whole], self._before = (ages, sequence), latest_at
        if whole:  # if that had to go in larger blocks, what is in view follows in small ones
            self._noted[False] = (ages if note.block == ages.block else UNDATED), recent_at


def _alike(one: Pose | None, other: Pose | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.is_near(other, _MOVED, _TURNED)

"""What the board says of each team-mate: where it is and has been, and the ages of its map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..grid.ages import UNDATED, Ages, blocks_around
from ..grid.pose import Pose
from ..merging.bodies import LAG, Trail
from ..peers.tiles.exchange import RATE, TileExchange
from ..wire.frame import Serial
from ..wire.tiles.bulletin import Position


@dataclass(frozen=True)
class Mate:
    """All is in its own frame. Times are seconds on this robot's clock."""

    ages: Ages = UNDATED
    trail: Trail = Trail()  # noqa: RUF009
    pose: Pose | None = None  # while it is heard
    frame: Serial | None = None  # its first snapshot in which all this holds


@dataclass
class _Notes:
    """The ages so far. The last note is kept apart, since what it has in view may be no longer."""

    earlier: Ages = UNDATED
    last: Ages = UNDATED
    taken: tuple[Serial, ...] = ()
    in_view: bool = False
    until: float = 0.0


class Mates:
    """`all` is replaced whole, and so may be read from any thread."""

    def __init__(self, exchange: TileExchange, stored: Mapping[str, Ages]) -> None:
        self._exchange = exchange
        self.all = {name: Mate(ages) for name, ages in stored.items() if name != exchange.name}
        self._notes: dict[str, _Notes] = {}

    def step(self) -> None:
        exchange, board = self._exchange, self._exchange.board
        mates = {name: one for name, one in self.all.items() if name in exchange.cache.snapshots}
        for name in board.pulses.keys() - {exchange.name}:
            position, held = board.position(name), exchange.cache.snapshots[name].manifest.serial
            if position:
                mates[name] = self._updated(mates.get(name, Mate()), position, held)
        self._notes = {name: notes for name, notes in self._notes.items() if name in mates}
        if mates.keys() != self.all.keys() or any(m is not self.all[n] for n, m in mates.items()):
            self.all = mates

    def _updated(self, mate: Mate, position: Position, held: Serial) -> Mate:
        name, board, now = position.origin, self._exchange.board, self._exchange.round / RATE
        there = board.is_there(name) and position.frame <= held
        earlier = 0.0 if mate.frame else LAG  # robots that wake together are drawn, then heard
        if there and position.frame != mate.frame:
            mate, self._notes[name] = Mate(frame=position.frame), _Notes()
        if name not in self._notes:
            return mate
        pose = position.pose if there else None
        if pose != mate.pose:
            trail = mate.trail.to(pose and complex(*pose[:2]), now, earlier)
            mate = replace(mate, pose=pose, trail=trail)
        ages = self._ages(position, held, there=there)
        return replace(mate, ages=ages) if ages else mate

    def _ages(self, position: Position, held: Serial, *, there: bool) -> Ages | None:
        """The ages, if they have changed. A note waits for the snapshot that it is about."""
        name, board, now = position.origin, self._exchange.board, self._exchange.round / RATE
        notes, pulse, posted = self._notes[name], board.pulses[name], board.notes(name)
        posted = [n for n in posted if n.serial.boot == position.serial.boot]
        ready = [note for note in posted if there and position.frame <= note.basis <= held]
        fresh = [note for note in ready if note.serial not in notes.taken]
        in_view = bool(ready) and ready[-1] is posted[-1] and board.has_all(name)
        changed, notes.in_view = bool(fresh) or in_view != notes.in_view, in_view
        if not changed:
            notes.until = pulse.heard / RATE if in_view else notes.until
            return None
        snapshot = self._exchange.cache.snapshots[name]
        earlier = notes.earlier.on(*blocks_around(*snapshot.extent()))
        for note in ready if fresh else ():
            # By the origin's own count, so that no relay can make it seem newer.
            rounds = position.serial.sequence + RATE * pulse.beat.number - note.serial.sequence
            signed = min(now, (pulse.heard - rounds) / RATE)
            earlier = earlier.newest(notes.last.until(min(notes.until, signed)))
            notes.last, notes.until = note.ages(signed), signed
        notes.earlier, notes.taken = earlier, tuple(note.serial for note in ready) or notes.taken
        return earlier.newest(notes.last if in_view else notes.last.until(notes.until))

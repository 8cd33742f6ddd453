"""One robot's part in spreading the team's maps: offer, want, send, within its bandwidth."""

import dataclasses
import time
from collections import deque
from collections.abc import Collection, Mapping, Sequence

from ...errors import InputError
from ...grid.pose import Pose
from ...grid.resample import Raster
from ...wire.fields import FrameError, pack_name
from ...wire.frame import Checker, Serial, Signer
from ...wire.tiles.bulletin import Bulletin
from ...wire.tiles.entry import entry_of
from ...wire.tiles.frame import (
    EMPTY,
    FOR_RUNS,
    MAX_ENTRIES,
    NO_TAG,
    Offer,
    Piece,
    TileFrame,
    summary_of,
)
from ...wire.tiles.record import RunRecord
from ...wire.tiles.snapshot import Geometry, Snapshot, Tiles, cut
from ..budget import Budget
from ..station import SET_BACK, Frames, Station
from .board import Board
from .cache import Cache
from .downloads import AT_ONCE, Downloads
from .listings import Listings
from .uploads import Uploads

RATE = 5  # rounds a second
# Rounds that together stay within a second's bandwidth: 1.4 s, since a busy host bunches them.
_WINDOW = 7
_MESSAGE_BYTES = 16  # that ROS adds to a frame
_FRAME_BYTES = 500, 2**16  # the smallest limit on a frame, which any entry fits, and the largest
_HEARTBEAT = 10  # rounds between summaries, at most
_RECALL = 100  # rounds for which a neighbour can keep a robot waiting for its own last map
# A changing map is signed as often as keeps a robot that passes on every map, of three at least,
# under this many bytes a second for each cell of one. That leaves room for the rest within 1/100.
_BYTES_A_CELL, _FEWEST_MAPS = 0.007, 3
_POSTING = 50  # rounds over which bulletins are counted against that; they may take half
_SLOWEST = 100  # bytes a second that any map may use: about what a silent robot sends
_SOONEST, _LATEST = 5, 75  # rounds between snapshots
_HURRIED = 6, 0.02  # snapshots ahead of their turn: at once, and then one in 50 rounds
_BEAT_LASTS = 25  # rounds at least; beats may come two heartbeats apart
_SET_BACK_BY = 100 * 365 * 86_400 * 10**9  # nanoseconds at most; a board with no battery has 1970
_SNAPSHOT_BYTES = 500  # that even the smallest change costs in offers, wants and its manifest


class TileExchange(Station):
    """Call `step` once a round. `cache` has every map that is held, this robot's own included.

    `watchers` may fetch maps and pass them on, but no map of theirs is taken.
    """

    def __init__(
        self,
        signer: Signer,
        checker: Checker,
        timeout: float,
        bandwidth: float,
        watchers: Collection[str] = (),
    ) -> None:
        super().__init__(signer, checker, max(3, round(timeout * RATE)))
        self.watchers = frozenset(watchers)
        self.cache = Cache()
        self.downloads = Downloads(self.cache, checker)
        self.displaced = False  # whether the team has taken another robot's map under this name
        self._known = False  # whether the team has taken one that it signed since it was started
        self.unshared = ""  # why this robot's newest map could not be signed
        self._heartbeat = min(self.patience // 3, _HEARTBEAT)
        lasts, period = max(self.patience, _BEAT_LASTS), max(self._heartbeat, RATE)
        self.board = Board(self.name, self.cache, checker, lasts, period)
        self.frame: Serial | None = None  # its first snapshot whose walls lie as they now do
        self.up_to_date = False  # whether its last snapshot has every change to a wall
        self._hurried = Budget(*_HURRIED)
        self._posting = Budget(bandwidth / 2, bandwidth / RATE / 2)  # bytes of bulletins
        self._posted: deque[int] = deque(maxlen=_POSTING)
        self._uploads = Uploads(self.cache)
        self._bandwidth = int(bandwidth)
        self._author = signer  # of snapshots, whose serials may have to pass an earlier boot's
        self._own: tuple[Raster, Geometry] | None = None  # not yet signed
        self._mapping = False  # until then, a neighbour may have a newer map of it than its store
        self._sign_at = self._signed = self._spoke = -_HEARTBEAT
        self._sent: deque[int] = deque(maxlen=_WINDOW - 1)
        self._listings = Listings()
        self._met = 0  # the round in which the first neighbour was heard
        self._news: dict[str, None] = {}  # origins that are still to be offered

    @property
    def date(self) -> int:
        """In Unix seconds, on this robot's clock."""
        return self.signer.boot // 10**9 + self.round // RATE

    def share(
        self,
        raster: Raster,
        frame: str,
        *,
        restarted: bool = False,
        run: int = 0,
        floor: str = "",
        changed: bool = False,
        redrawn: bool = False,
    ) -> None:
        """Replace this robot's own map. It is signed when its turn comes, and sooner if a wall has
        `changed` in it, or it is `redrawn` with its walls in other places."""
        if self._own and self._own[1].run != run:  # the last seconds of a run that has finished
            self.sign_now()
        names = Geometry(raster.resolution, Pose(), frame, restarted, run, floor)
        self._own, self._mapping = (raster, names), True
        self.up_to_date &= not (changed or redrawn)
        self.frame = None if redrawn else self.frame

    def sign_now(self) -> None:
        """Sign the map that was last shared, if it is still waiting for its turn."""
        if self._own:
            self._sign(*self._own)

    def sign(
        self, origin: str, geometry: Geometry, tiles: Tiles, record: RunRecord | None = None
    ) -> None:
        """Replace one of this robot's entries. Raises FrameError if others would refuse it."""
        self._pass(self.cache.base(origin)[0])
        self.hold(Snapshot.sign(geometry, tiles, self._author, self.round, record), origin)

    def hold(self, snapshot: Snapshot, origin: str = "") -> None:
        """Cache a snapshot that has been checked, unless a newer one is held. With no entry's name
        for its `origin`, it is its robot's newest map."""
        robot, serial = snapshot.manifest.origin, snapshot.manifest.serial
        if self.cache.lacks(origin := origin or robot, serial) and robot not in self.watchers:
            before, changed = set(self.cache.runs), self.cache.put(snapshot, origin)
            self._uploads.allow_for_news(sum(len(tile.packed) for tile in changed))
            self._news |= dict.fromkeys([origin, *self.cache.runs.keys() - before])

    def step(self, frames: Frames) -> bytes | None:
        """Read the round's frames, and return the one to publish, if any."""
        self.board.step(self.round)
        self._hurried.step()
        self._posting.step()
        messages = list(self.admit(frames, TileFrame))
        for link, message in messages:
            self._hear(link, message)
        # A robot that is refused for its clock learns from this offer which number to go on from.
        for link, refusal in self.refusals.items():
            if refusal == (SET_BACK, self.round) and link in self.cache.snapshots:
                self._news[link] = None
        heard = self.neighbours()
        self._uploads.step(heard)
        self.downloads.step({link: self._wanted_of(link) for link in heard})
        for link, message in messages:
            for piece in message.pieces:
                if snapshot := self.downloads.take(link, piece):
                    self._receive(snapshot, piece.origin)
            self._read_bulletin(link, message)
        if self._own and (self.round >= self._sign_at or self._hurry()):
            self.sign_now()
        data = self._frame(heard)
        self._sent.append(len(data) + _MESSAGE_BYTES if data else 0)
        self.bytes_sent += len(data or b"")
        self.round += 1
        return data

    def knows_its_past(self) -> bool:
        """Whether this robot has all that its neighbours hold of what it signed before it was last
        started. A new map would take the place of its last."""
        heard, listings = self.neighbours(), self._listings
        has_all = listings.complete.issuperset(heard) and not any(
            entry_of(origin).robot == self.name and self.cache.lacks(origin, serial)
            for link in heard
            for origin, serial in listings.offers[link].items()
        )
        return not self.links or (bool(heard) and (has_all or self.round - self._met > _RECALL))

    def deaf(self) -> list[str]:
        """The neighbours that are heard, but do not answer."""
        late = self._listings.unanswered(self.round) | self.downloads.unanswered()
        return [name for name in self.neighbours() if name in late]

    def use_roster(
        self,
        roster: Mapping[str, bytes],
        retired: Mapping[str, bytes] | None = None,
        former: Mapping[str, Sequence[bytes]] | None = None,
    ) -> None:
        """A robot that is `retired`, or has a `former` key, is no longer heard. Its maps stay."""
        before = self.checker.map_keys()
        self.checker.retired, self.checker.former = retired or {}, former or {}
        super().use_roster(roster)
        for name, _ in before - self.checker.map_keys():
            self.cache.forget(name)

    def forget(self, name: str) -> None:
        super().forget(name)
        for part in (self._uploads, self.downloads, self.board):
            part.forget(name)

    def _hear(self, link: str, message: TileFrame) -> None:
        if link not in self._listings.offers:
            self._spoke = -_HEARTBEAT  # it may be as new to us as we are to it
            self._met = self._met if self._listings.offers else self.round
        self._listings.hear(link, message, self.round)
        if serial := dict(message.offers).get(self.name):
            self._hear_of_itself(serial)
        if self.name in message.asks and self._uploads.budget.allows(link):
            self._news = dict.fromkeys(self.cache.held)
            self._uploads.budget.spend(link, sum(len(self._offer(n).pack()) for n in self._news))
            self._spoke = -_HEARTBEAT
        for want in [want for want in message.wants if want.to == self.name][:AT_ONCE]:
            self._uploads.take(link, want)

    def _hear_of_itself(self, serial: Serial) -> None:
        """A later start under this name is its own, from before its clock was set back; but once
        it has been heard, a namesake's. The offer is not signed by it, and so is bounded."""
        self.displaced = serial.boot > self._author.boot and self._known
        self._known |= serial.boot == self._author.boot
        if not self._known and self.signer.boot < serial.boot < time.time_ns() + _SET_BACK_BY:
            self.signer = dataclasses.replace(self.signer, boot=serial.boot + 1)
            self._pass(serial)

    def _read_bulletin(self, link: str, message: TileFrame) -> None:
        try:
            if bulletin := next(filter(None, map(Bulletin.within, message.pieces)), None):
                self.board.hear(link, bulletin)
        except FrameError as error:
            self.refusals[link] = f"as a robot's position or ages it sent {error}", self.round

    def _hurry(self) -> bool:
        if self.up_to_date or self.round < self._signed + _SOONEST or not self._hurried.allows(""):
            return False
        self._hurried.spend("", 1)
        return True

    def _wanted_of(self, link: str) -> dict[str, Serial]:
        """A neighbour's offers that could be accepted. What is held of a retired robot is final,
        since its key may have left with it."""
        roster, retired, wanted = self.checker.roster, self.checker.retired, {}
        for origin, serial in self._listings.offers.get(link, {}).items():
            robot = entry_of(origin).robot
            known = roster is None or robot in roster
            if robot not in self.watchers and (
                known or (robot in retired and origin not in self.cache.held)
            ):
                wanted[origin] = serial
        return wanted

    def _receive(self, snapshot: Snapshot, origin: str) -> None:
        if origin != self.name or not (self._mapping and origin in self.cache.snapshots):
            self.hold(snapshot, origin)
        else:  # from before this robot's clock was set back; the team would keep it for ever
            manifest, tiles = self.cache.snapshots[self.name]
            self.hold(snapshot)
            self.sign(self.name, manifest.geometry, tiles)

    def _pass(self, serial: Serial) -> None:
        if serial >= (self._author.boot, self.round):
            self._author = dataclasses.replace(self._author, boot=min(serial.boot + 1, 2**64 - 1))

    def _sign(self, raster: Raster, names: Geometry) -> None:
        self._own, self._signed, self._sign_at = None, self.round, self.round + _SOONEST
        before, held = self.cache.base(self.name)[2], self.cache.snapshots.get(self.name)
        try:
            geometry, tiles = cut(raster, before)
            geometry = names._replace(corner=geometry.corner)
            if not held or (geometry, tiles) != (held.manifest.geometry, before):
                self.sign(self.name, geometry, tiles)
                size = sum(len(t.packed) for place, t in tiles.items() if t != before.get(place))
                wait = RATE * (size + _SNAPSHOT_BYTES) / self._share(raster.levels.size)
                self._sign_at = self.round + min(max(_SOONEST, round(wait)), _LATEST)
            self.unshared, self.up_to_date = "", True
            self.frame = self.frame or self.cache.snapshots[self.name].manifest.serial
        except (FrameError, InputError) as error:
            self.unshared, self.up_to_date = str(error), False

    def _share(self, cells: int) -> float:
        """The bytes a second for the snapshots of a map with so many cells."""
        whole = _BYTES_A_CELL * cells
        left = max(whole / 2, whole - RATE * sum(self._posted) / _POSTING)
        return max(_SLOWEST, left / max(_FEWEST_MAPS, len(self.cache.snapshots)))

    def _offer(self, origin: str) -> Offer:
        return Offer(origin, self.cache.held[origin].manifest.serial)

    def _bulletin(self, heard: list[str], room: int) -> tuple[Piece, ...]:
        self._posted.append(0)
        if not (self._posting.allows("") and (bulletin := self.board.bulletin(heard, room))):
            return ()
        self._posting.spend("", size := len((piece := bulletin.piece()).pack()))
        self._posted[-1] = size + self.signer.overhead  # as a rule it has a frame to itself
        return (piece,)

    def _frame(self, heard: list[str]) -> bytes | None:
        """Wants first, since they are small and another's bandwidth waits for them."""
        least, most = _FRAME_BYTES
        left = min(self._bandwidth - sum(self._sent), most)
        room = min(left, max(least, self._bandwidth // _WINDOW))
        if room < least:
            return None
        left -= room  # which only a bulletin may use, since it cannot be cut into pieces
        room -= _MESSAGE_BYTES + self.signer.overhead + EMPTY + FOR_RUNS * bool(self.cache.runs)
        self._news = {origin: None for origin in self._news if origin in self.cache.held}

        def fits(entry: bytes, among: int) -> bool:
            nonlocal room
            fit = len(entry) <= room and among < MAX_ENTRIES
            room -= fit * len(entry)
            return fit

        wants = [w for i, w in enumerate(self.downloads.wants(heard)) if fits(w.pack(), i)]
        due = [name for name in heard if self._listings.is_due(name, self.round)]
        asks = [name for i, name in enumerate(due) if fits(pack_name(name), i)]
        offers = [o for i, o in enumerate(map(self._offer, self._news)) if fits(o.pack(), i)]
        pieces = self._bulletin(heard, room + left)
        pieces += self._uploads.pieces(room - sum(len(piece.pack()) for piece in pieces))
        awaited = any(
            self._listings.offers[link].get(origin) != serial
            for origin, serial in offers
            for link in heard
        )
        quiet = self.round - self._spoke < self._heartbeat
        if quiet and not (wants or asks or pieces or awaited):
            return None
        self._spoke = self.round
        for want in wants:
            self.downloads.asked(want)
        for name in asks:
            self._listings.asked(name, self.round)
        for offer in offers:
            del self._news[offer.origin]
        held = {origin: snapshot.manifest.serial for origin, snapshot in self.cache.held.items()}
        summary = NO_TAG if self._news else summary_of(held)
        return self.seal(TileFrame(summary, tuple(offers), tuple(asks), tuple(wants), pieces)).data

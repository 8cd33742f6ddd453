"""The whole building on one robot: the merger, fed by its own SLAM and by the team's snapshots."""

import logging
from collections import deque
from collections.abc import Collection, Mapping
from pathlib import Path

from ..grid.ages import NO_AGE, UNDATED, Ages
from ..grid.pose import Pose
from ..grid.resample import Raster, coarsened
from ..merging.atlas import Run, RunKey, current
from ..merging.matches import RunPair
from ..merging.merged import Merged
from ..merging.merger import Merger, same_values
from ..peers.station import Frames
from ..peers.tiles.exchange import RATE, TileExchange
from ..wire.fields import FrameError
from ..wire.frame import Serial
from ..wire.tiles.entry import Entry, entry_of
from ..wire.tiles.snapshot import Snapshot
from .announcer import Announcer
from .archive import Archive
from .building import Building
from .guesses import guesses
from .history import History
from .holdings import Holdings
from .lookout import VIEW_RANGE, Lookout
from .mates import Mates
from .own import OwnRun
from .prior import PRIOR
from .store import Notes
from .ties import Ties
from .upkeep import Edit, Upkeep

_log = logging.getLogger(__name__)


class TeamMap:
    """The radio (`measure`, `prepare`, `step`, `sign` and `pose`), `unpack`, `tend` and `keep` may
    each have a thread of their own, beside the merger's. They share only values that are replaced
    whole.

    If it is one of the exchange's watchers it has no map, and merges the others' as `merge` does.
    """

    def __init__(
        self,
        exchange: TileExchange,
        finest: float = 0.05,
        start_poses: Mapping[str, Pose] | None = None,
        store: Path | None = None,
        *,
        rigid: bool = False,
        doors: str = "open",
        prior: Raster | None = None,
        keep_prior_walls: bool = False,
        keep_walls: Collection[str] = (),
        own_walls: str = "keep",
        robot_radius: float = 0.0,
        view_range: float = VIEW_RANGE,
        window: float = 0.0,
        floor: str = "",
        own_frame: bool = False,
        start_together: bool = False,
    ) -> None:
        """A watcher's map is in the building's frame, or else in its start poses' `own_frame`."""
        self.exchange, self.name, self.starts = exchange, exchange.name, start_poses or {}
        self.archive = archive = Archive(store, exchange) if store else None
        self.merger = Merger(
            self.starts,
            own="" if self.name in exchange.watchers else self.name,
            rigid=rigid,
            doors=doors,
            keep_walls=[*keep_walls, *[PRIOR] * keep_prior_walls],
            own_walls=own_walls,
            robot_radius=robot_radius,
            window=window,
            confirmed_only=True,
            start_together=start_together,
        )
        self._atlas, self._own_frame = self.merger.atlas, own_frame
        if prior:
            self._atlas.update(PRIOR, coarsened(prior, finest), prior=True)
        notes = archive.notes if archive else Notes()
        self._stored_ages = archive.ages if archive else {}
        self._stored_poses = archive.poses if archive else {}
        self.own = OwnRun(exchange, self._atlas, finest, floor, notes.stood)
        self.building = Building(archive.references if archive else {}, notes.saved_in, rigid=rigid)
        self._history, self._ties = History(self.merger, self._clock), Ties(rigid=rigid)
        self._upkeep = Upkeep(self.merger, self.building)
        self._mates, self._announcer = Mates(exchange, self._stored_ages), Announcer(exchange)
        self._lookout, self._measured = Lookout(view_range), 0.0
        self.pose: Pose | None = None  # set it to where the robot is in its patch, if known
        self._ages: tuple[object, object, Ages] = None, None, UNDATED  # and what they are made of
        self._damaged = archive.damaged if archive else {}  # stored maps that have lost tiles
        self._keys = exchange.checker.for_maps().roster
        # Whether it is known what this robot had before, from the store or from the team.
        self._knows_its_past = bool(archive)
        self.holdings = Holdings({}, RunKey(self.name, 0), floor)
        self._heard = self.holdings, self._mates.all  # of one moment
        self._unpacked: dict[str, Snapshot] = {}
        self._shared: Run | None = None
        self._serials: dict[str, tuple[Serial, int]] = {}  # what each map is, and its generation
        self._edits: deque[list[Edit]] = deque()
        self._refused: set[RunKey] = set()  # runs whose records could not be signed
        self._guessed: tuple[object, ...] = ()  # what the matcher's guesses were made of
        self.vouched: Mapping[RunPair, Pose] = {}  # tentative matches that a person has confirmed
        self._sort()

    @property
    def stored(self) -> bool:
        """Whether the merged map is in the frame that SLAM last had, which it may have left."""
        return self.own.stored

    @property
    def patch_age(self) -> float:
        """The seconds since the last patch came."""
        return self._now - self._measured

    def measure(self, patch: Raster, frame: str) -> None:
        """Take the robot's own SLAM map, and the name of its frame."""
        self.own.measure(patch, frame)
        self._measured = self._now

    def prepare(self) -> None:
        """Give the merger the newest patch, and sign what `tend` has asked for."""
        entries = self.holdings.entries if self._knows_its_past else None
        ages = self._stored_ages.get(self.name, UNDATED)
        self.own.prepare(entries, ages, at_once=bool(self.archive))
        self._sort()
        while self._edits:
            edits, runs = self._edits[0], self.holdings.runs
            # A place may have been named meanwhile.
            if all(run.key in runs and runs[run.key].record == run.record for run, *_ in edits):
                try:
                    self.sign(edits)
                except FrameError as error:
                    self._refused.add(edits[0].run.key)
                    _log.warning("a finished run is left as it is, rather than sign %s", error)
            self._edits.popleft()

    def sign(self, edits: Collection[Edit]) -> None:
        for (key, geometry, *_), record, tiles in edits:
            name = Entry(*key, is_record=bool(record)).name
            self.exchange.sign(name, geometry._replace(run=key.run), tiles or {}, record)
        self._sort()

    def step(self, frames: Frames) -> bytes | None:
        """One round of the radio: read these frames, and return the one to send, if any."""
        exchange, run, last = self.exchange, self.own.run, self._shared
        own = run if self.own.begun and not self.own.withheld else None
        if own and own is not last:
            self._shared = own
            exchange.share(
                own.raster,
                own.frame_id,
                restarted=own.restarted,
                run=own.key.run,
                floor=self.own.floor,
                changed=not last or own.changes.alterations != last.changes.alterations,
                redrawn=not last or own.generation != last.generation,
            )
        if self.pose:
            self.merger.overlay.position = complex(self.pose.x, self.pose.y)
            self.own.stands_at(self.pose)
        if own and not exchange.round % RATE:
            self._lookout.step(own, self.pose, self._now, self._measured)
        if own:
            self._announcer.step(self.pose, self._ages_of(own), own.changes.alterations)
        data = exchange.step(frames)
        self._mates.step()
        self._knows_its_past = self._knows_its_past or exchange.knows_its_past()
        self._sort()
        return data

    def mates(self, merged: Merged) -> dict[str, Pose]:
        """Where each team-mate is in a merged map, if it is heard and its map is placed."""
        found = {}
        for name, mate in self._mates.all.items():
            serial, generation = self._serials.get(name, (None, 0))
            placed = name in merged.poses and merged.maps[name].generation == generation
            if placed and mate.pose and mate.frame and serial and mate.frame <= serial:
                found[name] = merged.warps[name].carry(mate.pose)
        return found

    @property
    def _now(self) -> float:
        return self.exchange.round / RATE

    def _clock(self, date: int) -> float:
        """Unix seconds as a time on this robot's clock. Nothing has happened later than now."""
        return min(date - self.exchange.signer.boot / 1e9, self._now)

    def _ages_of(self, own: Run) -> Ages:
        """The same object for as long as they are the same."""
        (changes, views, ages), seen = self._ages, self._lookout.views
        if changes is not own.changes or views is not seen:
            new = own.changes.with_views(seen)
            ages = ages if new.same(ages) else new
            self._ages = own.changes, seen, ages
        return ages

    def _sort(self) -> None:
        """Bring `holdings` up to date. It stays the same object while nothing changes."""
        exchange, last, run = self.exchange, self.holdings, self.own.run
        before, self._keys = self._keys or {}, exchange.checker.for_maps().roster
        self._damaged = {
            name: snapshot
            for name, snapshot in self._damaged.items()
            if exchange.cache.lacks(name, snapshot.manifest.serial)
            and (robot := entry_of(name).robot) not in exchange.watchers
            and before.get(robot) == (self._keys or {}).get(robot)
        }
        held = exchange.cache.snapshots | exchange.cache.runs | self._damaged
        entries = held if self._knows_its_past else {}
        floor = self.own.floor if run else self.own.next_floor
        given = run.key if run else RunKey(self.name, 0), floor, set(exchange.checker.retired)
        if given != (last.own, last.floor, last.retired) or not same_values(entries, last.entries):
            self.holdings = Holdings(entries, *given, self.starts)
        self._heard = self.holdings, self._mates.all

    def unpack(self) -> None:
        """Give the merger the team-mates' newest maps and all finished runs, and what is known of
        the robots."""
        (holdings, mates), own = self._heard, self.own.run
        for name, snapshot in holdings.newest.items():
            if snapshot is not self._unpacked.get(name) or name not in current(self._atlas.runs):
                self._update(name, snapshot)
        self._history.step(holdings)
        self._unpacked, runs = holdings.newest, current(self._atlas.runs)
        for name in runs.keys() - {*holdings.newest, self.name, PRIOR}:
            self._atlas.remove(runs[name].key)
        self._serials = {
            name: (one.manifest.serial, runs[name].generation)
            for name, one in holdings.newest.items()
        }
        ages = {name: mate.ages for name, mate in mates.items()}
        ages |= {self.name: self._ages_of(own)} if own else {}
        trails = {name: mate.trail for name, mate in mates.items()}
        trails[self.name] = self._lookout.trail
        self.merger.observe(ages, trails, self.pose is not None, self._watched_from(holdings))

    def _update(self, name: str, snapshot: Snapshot) -> None:
        geometry, last = snapshot.manifest.geometry, current(self._atlas.runs).get(name)
        self._atlas.update(
            name,
            snapshot.raster(),
            geometry.frame,
            restarted=geometry.restarted,
            now=self._now,
            number=geometry.run,
            began=self._clock(geometry.run) if geometry.run else NO_AGE,
            anew=bool(last and geometry.run) and RunKey(name, geometry.run) != (last and last.key),
        )

    def _watched_from(self, holdings: Holdings) -> tuple[RunKey, Pose] | None:
        if self.merger.own or self._own_frame or not (self.archive or self.exchange.cache.runs):
            return None
        with_walls = [key for key, run in self._atlas.runs.items() if run.has_walls]
        landmark = self.building.landmark(holdings, with_walls)
        return landmark and (landmark.key, landmark.pose)

    def tend(self) -> bool:
        """Give the matcher its guesses, and see to this robot's own runs. Call it between the
        matcher's steps. False if there is nothing to do."""
        holdings, runs, matcher = self.holdings, self._atlas.runs, self.merger.matcher
        vouched = self.vouched
        if self._guessed != (given := (holdings, set(runs), self.own.woke, vouched)):
            self._guessed = given
            made = guesses(runs, holdings, self._stored_poses, self.own.stood, self.own.woke)
            made |= {pair: (pose,) for pair, pose in vouched.items()}
            if made != matcher.guesses:
                matcher.guesses, matcher.vouched = made, vouched
                return True
        run = self.own.run
        if self._edits or self.own.withheld or not (run and self.own.begun):
            return False
        edits = self._ties.edits(holdings.runs.get(run.key), run.raster)
        lasts = self.archive or any(entry_of(name).run for name in holdings.entries)
        if not edits and lasts and self._history.shown is holdings:
            edits = self._upkeep.edits(holdings, self._refused)
        self._edits.extend([edits] * bool(edits))
        return bool(edits)

    def switch_off(self) -> None:
        """Store all that is still waiting for its turn."""
        self.exchange.sign_now()
        self._sort()
        self.keep(at_once=True)

    def keep(self, *, at_once: bool = False) -> bool:
        """Write what has changed to the store. Nothing is ever left over for another call."""
        if self.archive:
            drawn, holdings = self.merger.drawn, self.holdings
            poses = {key: warp.pose for key, warp in drawn.merged.runs.items()} if drawn else {}
            stood = {n: at for n, at in self.own.stood.items() if (self.name, n) in holdings.runs}
            self.archive.keep(holdings, poses, self.building.references)
            self.archive.keep_notes(
                Notes(stood, self.building.saved_in), self._now, at_once=at_once
            )
            self.archive.keep_ages(self.merger.observed.ages, self._now)
        return False

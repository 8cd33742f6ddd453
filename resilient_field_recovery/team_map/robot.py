"""The whole building on one robot: the merger, fed by its own SLAM and by the team's snapshots."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from .. import limits
from ..grid.ages import UNDATED, Ages
from ..grid.cells import as_read
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, box_around, resample
from ..merging.atlas import Run, RunKey, current
from ..merging.merged import Merged
from ..merging.merger import Merger
from ..peers.station import Frames
from ..peers.tiles.exchange import RATE, TileExchange
from ..wire.frame import Serial
from ..wire.tiles.snapshot import Snapshot
from .announcer import Announcer
from .archive import Archive
from .mates import Mates
from .own import VIEW_RANGE, Lookout
from .prior import PRIOR

_FINISHED = 3  # of its own finished runs that a robot keeps


class TeamMap:
    """The radio (`measure`, `prepare`, `step` and `pose`), `unpack` and `keep` may each have a
    thread of their own, beside the merger's. They share only values that are replaced whole.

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
    ) -> None:
        self.exchange, self.name, self._finest = exchange, exchange.name, finest
        self.archive = archive = Archive(store, self.name, exchange.checker) if store else None
        own = "" if self.name in exchange.watchers else self.name
        self._finished = dict(archive.finished) if archive and own else {}  # by their numbers
        first = RunKey(self.name, max(self._finished, default=0) + 1)
        self.merger = Merger(
            start_poses or {},
            own=own,
            guesses=(archive.poses if archive else {}) | {first: Pose()},
            rigid=rigid,
            doors=doors,
            keep_walls=[*keep_walls, *[PRIOR] * keep_prior_walls],
            own_walls=own_walls,
            robot_radius=robot_radius,
            window=window,
        )
        self._atlas = self.merger.atlas
        for number, snapshot in self._finished.items():
            self._atlas.put_finished(RunKey(self.name, number), snapshot.raster())
        if prior:
            self._atlas.update(PRIOR, _coarsened(prior, finest), prior=True)
        self._stored_ages = archive.ages if archive else {}
        self._mates, self._announcer = Mates(exchange, self._stored_ages), Announcer(exchange)
        self._lookout, self._measured = Lookout(view_range), 0.0
        self.pose: Pose | None = None  # set it to where the robot is in its patch, if known
        self._ages: tuple[object, object, Ages] = None, None, UNDATED  # and what they are made of
        self._damaged = archive.damaged if archive else {}  # stored maps that have lost tiles
        for snapshot in archive.whole.values() if archive else ():
            exchange.hold(snapshot)
        self._roster = exchange.checker.roster
        # None until it is known whether this robot had a map before, in the store or in the team.
        self._snapshots = self._newest() if archive else None
        self._heard = self._snapshots or {}, self._mates.all  # of one moment
        self._recalled: Snapshot | None = None  # that map, once the merger has been given it
        self._unpacked: dict[str, Snapshot] = {}
        self._patch: tuple[Raster, str] | None = None  # the newest, and the one last taken
        self._taken: tuple[Raster, str] | None = None
        self._run: Run | None = None  # the own map, as the merger has it
        self._own: Run | None = None  # ready to be signed
        self._shared: Run | None = None
        self._serials: dict[str, tuple[Serial, int]] = {}  # what each map is, and its generation

    @property
    def stored(self) -> bool:
        """Whether the merged map is in the frame that SLAM last had, which it may have left."""
        return not self._taken

    def measure(self, patch: Raster, frame: str) -> None:
        """Take the robot's own SLAM map, and the name of its frame."""
        cell_at(*patch.centre(), min(patch.resolution, self._finest))
        cells = box_around(patch, max(patch.resolution, self._finest)).size
        limits.require(cells, limits.MAP_CELLS, "cells of the upright grid that holds it")
        self._patch, self._measured = (patch, frame), self._now

    def step(self, frames: Frames) -> bytes | None:
        """One round of the radio: read these frames, and return the one to send, if any."""
        exchange, own, last = self.exchange, self._own, self._shared
        if own and own is not last:
            self._shared = own
            exchange.share(
                own.raster,
                own.frame_id,
                restarted=own.restarted,
                changed=not last or own.changes.alterations != last.changes.alterations,
                redrawn=not last or own.generation != last.generation,
            )
        if self.pose:
            self.merger.overlay.position = complex(self.pose.x, self.pose.y)
        if own and not exchange.round % RATE:
            self._lookout.step(own, self.pose, self._now, self._measured)
        if own:
            self._announcer.step(self.pose, self._ages_of(own), own.changes.alterations)
        data = exchange.step(frames)
        self._mates.step()
        if self._snapshots is not None or exchange.knows_its_past():
            self._snapshots = self._newest()
            self._heard = self._snapshots, self._mates.all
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

    def _ages_of(self, own: Run) -> Ages:
        """The same object for as long as they are the same."""
        (changes, views, ages), seen = self._ages, self._lookout.views
        if changes is not own.changes or views is not seen:
            new = own.changes.with_views(seen)
            ages = ages if new.same(ages) else new
            self._ages = own.changes, seen, ages
        return ages

    def _newest(self) -> dict[str, Snapshot]:
        cache, before, roster = self.exchange.cache, self._roster, self.exchange.checker.roster
        self._roster = roster
        self._damaged = {
            name: snapshot
            for name, snapshot in self._damaged.items()
            if cache.lacks(name, snapshot.manifest.serial)
            and name not in self.exchange.watchers
            and (before or {}).get(name) == (roster or {}).get(name)
        }
        return cache.snapshots | self._damaged

    def unpack(self) -> None:
        """Give the merger the team-mates' newest maps, and what is known of them."""
        (snapshots, mates), own = self._heard, self._run
        others = {name: one for name, one in snapshots.items() if name != self.name}
        for name in self._unpacked.keys() - others.keys():
            self._atlas.remove(current(self._atlas.runs)[name].key)
        for name, snapshot in others.items():
            if snapshot is not self._unpacked.get(name):
                _, _, frame, restarted = snapshot.manifest.geometry
                self._atlas.update(
                    name, snapshot.raster(), frame, restarted=restarted, now=self._now
                )
        self._unpacked, runs = others, current(self._atlas.runs)
        self._serials = {
            name: (one.manifest.serial, runs[name].generation) for name, one in others.items()
        }
        ages = {name: mate.ages for name, mate in mates.items()}
        ages |= {self.name: self._ages_of(own)} if own else {}
        trails = {name: mate.trail for name, mate in mates.items()}
        self.merger.observe(ages, trails | {self.name: self._lookout.trail}, self.pose is not None)

    def prepare(self) -> None:
        """Give the merger the newest patch, and make it ready to be signed."""
        patch, snapshots = self._patch, self._snapshots
        signed = (snapshots or {}).get(self.name)
        # The map that this robot had before goes first, for the patch to be compared with.
        if signed and signed is not self._recalled and not self._own and (patch or self.archive):
            if self._run:
                self._atlas.remove(self._run.key)
            (_, _, frame, restarted), ages = signed.manifest.geometry, self._stored_ages
            self._run = self._atlas.update(
                self.name,
                signed.raster(),
                frame,
                restarted=restarted,
                ages=ages.get(self.name, UNDATED),
            )
            self._recalled, self._taken = signed, None
        if patch and patch is not self._taken:
            raster, last = _coarsened(patch[0], self._finest), self._run
            self._run = run = self._atlas.update(self.name, raster, patch[1], now=self._now)
            self._taken = patch
            # The map from before a large loop closure would be a ghost, so a restart must be plain.
            if (
                last
                and signed
                and run.key != last.key
                and (not self._own or last.floor > 2 * run.floor)
            ):
                self._finish(last, signed)
        if patch and snapshots is not None:
            self._own = self._run

    def _finish(self, run: Run, signed: Snapshot) -> None:
        """Keep a run. Of too many the smallest goes, where each later run halves a run's size."""
        if any(one.manifest.serial == signed.manifest.serial for one in self._finished.values()):
            return  # it was switched off before it had stored its next map
        self._atlas.put(replace(run, finished=True))
        finished = self._finished | {run.key.run: signed}
        if len(finished) > _FINISHED:
            runs = [self._atlas.runs[RunKey(self.name, number)] for number in sorted(finished)]
            _, least = min((one.floor * 2**rank, one.key) for rank, one in enumerate(runs))
            self._atlas.remove(least)
            del finished[least.run]
        self._finished = finished

    def keep(self) -> bool:
        """Write what has changed to the store. Nothing is ever left over for another call."""
        if self.archive:
            snapshots, poses = self._snapshots or {}, {}
            if drawn := self.merger.drawn:
                merged = drawn.merged
                placed = {**merged.poses, **merged.priors}
                poses = {merged.maps[n].key: pose for n, pose in placed.items() if n != self.name}
                poses |= merged.finished
            self.archive.keep(snapshots, self._finished, poses)
            self.archive.keep_ages(self.merger.observed.ages, self._now)
        return False


def _coarsened(raster: Raster, finest: float) -> Raster:
    """On cells no finer than the setting."""
    if raster.resolution > finest * 0.999:
        return raster
    box = box_around(raster, finest)
    cells = resample(replace(raster, levels=as_read(raster.levels)), box, finest).cells
    return Raster(cells, finest, Pose(box.col * finest, box.row * finest))

"""The whole building on one robot: the merger, fed by its own SLAM and by the team's snapshots."""

from collections.abc import Mapping
from pathlib import Path

from .. import limits
from ..grid.ages import NO_AGE, UNDATED, Ages
from ..grid.cells import trinary
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, resample
from ..grid.visibility import VIEW_RANGE
from ..merging.canvas import box_around
from ..merging.merged import Merged
from ..merging.merger import Merger
from ..merging.versions import Version
from ..peers.station import Frames
from ..peers.tiles.exchange import RATE, TileExchange
from ..wire.frame import Serial
from ..wire.tiles.snapshot import Snapshot
from .announcer import Announcer
from .archive import Archive
from .mates import Mates
from .own import Dated, Lookout
from .prior import PRIOR

_EARLIER = "(own earlier map)"  # its name as the merger's prior, and so in a store's poses.yaml


class TeamMap:
    """The radio (`measure`, `step` and `pose`), `unpack` and `keep` may each have a thread of
    their own, beside the merger's. They share only values that are replaced whole.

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
        robot_radius: float = 0.0,
        view_range: float = VIEW_RANGE,
    ) -> None:
        self.exchange, self.name, self._finest = exchange, exchange.name, finest
        self.archive = archive = Archive(store, self.name, exchange.checker) if store else None
        guesses = (archive.poses if archive else {}) | {self.name: Pose()}
        self.merger = Merger(
            start_poses or {},
            own="" if self.name in exchange.watchers else self.name,
            guesses=guesses,
            rigid=rigid,
            doors=doors,
            keep_walls=[PRIOR] * keep_prior_walls,
            robot_radius=robot_radius,
        )
        if prior:
            self.merger.update(PRIOR, _coarsened(prior, finest), prior=True)
        self._stored_ages = archive.ages if archive else {}
        self._mates, self._announcer = Mates(exchange, self._stored_ages), Announcer(exchange)
        self._lookout, self._measured = Lookout(view_range), 0.0
        self.pose: Pose | None = None  # set it to where the robot is in its patch, if known
        self._ages: tuple[object, object, Ages] = None, None, UNDATED  # and what they are made of
        self._damaged = archive.damaged if archive else {}  # stored maps that have lost tiles
        # The map from before SLAM last restarted.
        self._earlier = archive.earlier if archive and self.merger.own else None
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
        self._first = 0  # the generation of the first patch
        self._dated: Dated | None = None  # the map that the merger has
        self._own: Dated | None = None  # ready to be signed
        self._shared: Dated | None = None
        self._serials: dict[str, tuple[Serial, int]] = {}  # what each map is, and its generation

    @property
    def stored(self) -> bool:
        """Whether the merged map is in the frame that SLAM last had, which it may have left."""
        merged = self.merger.merged
        return not (merged and 0 < self._first <= merged.maps[self.name].generation)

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
            self._shared, version = own, own.version
            exchange.share(
                version.raster,
                version.frame_id,
                restarted=version.restarted,
                changed=not last or version.alterations != last.version.alterations,
                redrawn=not last or version.generation != last.version.generation,
            )
        if own and not exchange.round % RATE:
            self._lookout.step(own, self.pose, self._now, self._measured)
        if own:
            self._announcer.step(self.pose, self._ages_of(own), own.version.alterations)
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

    def _ages_of(self, own: Dated) -> Ages:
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
        """Give the merger the newest maps."""
        self.prepare()
        snapshots, mates = self._heard
        others = {name: one for name, one in snapshots.items() if name != self.name}
        others |= {_EARLIER: self._earlier} if self._earlier else {}
        for name in self._unpacked.keys() - others.keys():
            self.merger.remove(name)
        for name, snapshot in others.items():
            if snapshot is not self._unpacked.get(name):
                self._update(name, snapshot)
        self._unpacked = others
        self._serials = {
            name: (snapshot.manifest.serial, self.merger.maps[name].generation)
            for name, snapshot in others.items()
        }
        ages = {name: mate.ages for name, mate in mates.items()}
        ages |= {self.name: self._ages_of(self._dated)} if self._dated else {}
        trails = {name: mate.trail for name, mate in mates.items()}
        self.merger.observe(ages, trails | {self.name: self._lookout.trail}, self.pose is not None)

    def prepare(self) -> None:
        """Take the newest patch, and make it ready to be signed."""
        merger, patch, snapshots = self.merger, self._patch, self._snapshots
        signed = (snapshots or {}).get(self.name)
        # The map that this robot had before goes first, for the patch to be compared with.
        if signed and signed is not self._recalled and not self._own and (patch or self.archive):
            merger.remove(self.name)
            self._update(self.name, signed)
            self._recalled, self._taken = signed, None
            stored = self._stored_ages.get(self.name, UNDATED)
            self._dated = Dated.first(merger.maps[self.name], stored)
        if patch and patch is not self._taken:
            self._taken, last = patch, merger.maps.get(self.name)
            merger.update(self.name, _coarsened(patch[0], self._finest), patch[1], now=self._now)
            new = merger.maps[self.name]
            self._dated = Dated.after(self._dated, new, self._now)
            self._first = self._first or new.generation
            if last and signed and new.restarts != last.restarts and self._worth_keeping(last, new):
                self._earlier = signed
        if patch and snapshots is not None:
            self._own = self._dated

    def _worth_keeping(self, last: Version, new: Version) -> bool:
        """The map from before a large loop closure would be a ghost, so a restart must be plain."""
        kept, area = self._earlier, last.raster.area()
        plain = not self._own or area > 2 * new.raster.area()
        return plain and (not kept or 2 * area > kept.raster().area())

    def _update(self, name: str, snapshot: Snapshot) -> None:
        _, _, frame, restarted = snapshot.manifest.geometry
        raster, prior = snapshot.raster(), name == _EARLIER
        now = NO_AGE if name == self.name else self._now
        self.merger.update(name, raster, frame, restarted=restarted, prior=prior, now=now)

    def keep(self) -> bool:
        """Write what has changed to the store. Nothing is ever left over for another call."""
        if self.archive:
            merged = self.merger.merged
            poses = merged.poses | merged.priors if merged else {}
            poses.pop(self.name, None)
            self.archive.keep(self._snapshots or {}, self._earlier, poses)
            self.archive.keep_ages(self.merger.observed.ages or {}, self._now)
        return False


def _coarsened(raster: Raster, finest: float) -> Raster:
    """Unknown, free and wall, on cells no finer than the setting."""
    raster = Raster(trinary(raster.levels), raster.resolution, raster.origin)
    if raster.resolution > finest * 0.999:
        return raster
    box, cells = resample(raster, box_around(raster, finest), finest)
    return Raster(cells, finest, Pose(box.col * finest, box.row * finest))

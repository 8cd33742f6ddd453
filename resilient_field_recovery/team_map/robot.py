"""The whole building on one robot: the merger, fed by its own SLAM and by the team's snapshots."""

from collections.abc import Mapping
from pathlib import Path

from .. import limits
from ..grid.cells import trinary
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, resample
from ..merging.canvas import box_around
from ..merging.merger import Merger
from ..merging.versions import Version
from ..peers.station import Frames
from ..peers.tiles.exchange import TileExchange
from ..wire.tiles.snapshot import Snapshot
from .archive import Archive

_EARLIER = "(own earlier map)"  # its name as the merger's prior, and so in a store's poses.yaml


class TeamMap:
    """The radio (`measure` and `step`), `unpack` and `keep` may each have a thread of their own,
    beside the merger's. They share only values that are replaced whole."""

    def __init__(
        self,
        exchange: TileExchange,
        finest: float = 0.05,
        start_poses: Mapping[str, Pose] | None = None,
        store: Path | None = None,
        *,
        rigid: bool = False,
        doors: str = "open",
    ) -> None:
        self.exchange, self.name, self._finest = exchange, exchange.name, finest
        self.archive = archive = Archive(store, self.name, exchange.checker) if store else None
        guesses = (archive.poses if archive else {}) | {self.name: Pose()}
        self.merger = Merger(
            start_poses or {}, own=self.name, guesses=guesses, rigid=rigid, doors=doors
        )
        self._damaged = archive.damaged if archive else {}  # stored maps that have lost tiles
        self._earlier = archive.earlier if archive else None  # from before SLAM last restarted
        for snapshot in archive.whole.values() if archive else ():
            exchange.hold(snapshot)
        self._roster = exchange.checker.roster
        # None until it is known whether this robot had a map before, in the store or in the team.
        self._snapshots = self._newest() if archive else None
        self._recalled: Snapshot | None = None  # that map, once the merger has been given it
        self._unpacked: dict[str, Snapshot] = {}
        self._patch: tuple[Raster, str] | None = None  # the newest, and the one last taken
        self._taken: tuple[Raster, str] | None = None
        self._first = 0  # the generation of the first patch
        self._own: Version | None = None  # ready to be signed
        self._shared: Version | None = None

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
        self._patch = patch, frame

    def step(self, frames: Frames) -> bytes | None:
        """One round of the radio: read these frames, and return the one to send, if any."""
        if (own := self._own) and own is not self._shared:
            self._shared = own
            self.exchange.share(own.raster, own.frame_id, restarted=own.restarted)
        data = self.exchange.step(frames)
        if self._snapshots is not None or self.exchange.knows_its_past():
            self._snapshots = self._newest()
        return data

    def _newest(self) -> dict[str, Snapshot]:
        cache, before, roster = self.exchange.cache, self._roster, self.exchange.checker.roster
        self._roster = roster
        self._damaged = {
            name: snapshot
            for name, snapshot in self._damaged.items()
            if cache.lacks(name, snapshot.manifest.serial)
            and (before or {}).get(name) == (roster or {}).get(name)
        }
        return cache.snapshots | self._damaged

    def unpack(self) -> None:
        """Give the merger the newest maps."""
        snapshots = self.prepare()
        others = {name: one for name, one in snapshots.items() if name != self.name}
        others |= {_EARLIER: self._earlier} if self._earlier else {}
        for name in self._unpacked.keys() - others.keys():
            self.merger.remove(name)
        for name, snapshot in others.items():
            if snapshot is not self._unpacked.get(name):
                self._update(name, snapshot)
        self._unpacked = others

    def prepare(self) -> Mapping[str, Snapshot]:
        """Take the newest patch, and make it ready to be signed. Returns the maps that are held."""
        merger, patch, snapshots = self.merger, self._patch, self._snapshots
        signed = (snapshots or {}).get(self.name)
        # The map that this robot had before goes first, for the patch to be compared with.
        if signed and signed is not self._recalled and not self._own and (patch or self.archive):
            merger.remove(self.name)
            self._update(self.name, signed)
            self._recalled, self._taken = signed, None
        if patch and patch is not self._taken:
            self._taken, last = patch, merger.maps.get(self.name)
            merger.update(self.name, _coarsened(patch[0], self._finest), patch[1])
            new = merger.maps[self.name]
            self._first = self._first or new.generation
            if last and signed and new.restarts != last.restarts and self._worth_keeping(last, new):
                self._earlier = signed
        if patch and snapshots is not None:
            self._own = merger.maps[self.name]
        return snapshots or {}

    def _worth_keeping(self, last: Version, new: Version) -> bool:
        """The map from before a large loop closure would be a ghost, so a restart must be plain."""
        kept, area = self._earlier, last.raster.area()
        plain = not self._own or area > 2 * new.raster.area()
        return plain and (not kept or 2 * area > kept.raster().area())

    def _update(self, name: str, snapshot: Snapshot) -> None:
        _, _, frame, restarted = snapshot.manifest.geometry
        prior = name == _EARLIER
        self.merger.update(name, snapshot.raster(), frame, restarted=restarted, prior=prior)

    def keep(self) -> bool:
        """Write what has changed to the store. Nothing is ever left over for another call."""
        if self.archive:
            merged = self.merger.merged
            poses = merged.poses | merged.priors if merged else {}
            poses.pop(self.name, None)
            self.archive.keep(self._snapshots or {}, self._earlier, poses)
        return False


def _coarsened(raster: Raster, finest: float) -> Raster:
    """Unknown, free and wall, on cells no finer than the setting."""
    raster = Raster(trinary(raster.levels), raster.resolution, raster.origin)
    if raster.resolution > finest * 0.999:
        return raster
    box, cells = resample(raster, box_around(raster, finest), finest)
    return Raster(cells, finest, Pose(box.col * finest, box.row * finest))

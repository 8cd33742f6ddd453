"""The whole building on one robot: its own SLAM map, and the others' placed beside it."""

from collections.abc import Mapping
from pathlib import Path

from ..grid.pose import Pose
from ..grid.resample import Raster
from ..peers.station import Frames
from ..peers.tiles.exchange import TileExchange
from ..wire.tiles.snapshot import Snapshot
from .archive import Archive
from .places import Placer
from .renderer import Painter, Picture
from .sources import Source, Sources


class TeamMap:
    """Four kinds of work, each of which may have a thread of its own, so none waits for another.

    `measure` and `step` are the radio; `place`, `draw` and `keep` return whether they did anything.
    They share only values that are replaced whole and never changed.
    """

    def __init__(
        self,
        exchange: TileExchange,
        finest: float = 0.05,
        start_poses: Mapping[str, Pose] | None = None,
        store: Path | None = None,
    ) -> None:
        self.exchange, self.name = exchange, exchange.name
        self.archive = archive = Archive(store, self.name, exchange.checker) if store else None
        self.picture: Picture | None = None
        self._sources = Sources(self.name, finest)
        self._placer = Placer(self.name, start_poses or {}, archive.poses if archive else {})
        self._painter = Painter(self.name)
        self._damaged: dict[str, Snapshot] = {}  # stored maps that have lost tiles
        if archive:
            for snapshot in archive.whole.values():
                exchange.hold(snapshot)
            self._damaged, self._sources.earlier = archive.damaged, archive.earlier
        self._roster = exchange.checker.roster
        self._snapshots = self._newest()
        stored = self._snapshots.get(self.name)
        self._frame = stored.manifest.geometry.frame if stored else ""
        self._patch: tuple[Raster, str] | None = None  # the newest, and the one last drawn
        self._taken: tuple[Raster, str] | None = None
        self._own: tuple[Source, str] | None = None  # ready to be signed
        self._shared: tuple[Source, str] | None = None
        self._painted: tuple[object, ...] = (None, None, None)

    def measure(self, patch: Raster, frame: str) -> None:
        """Take the robot's own SLAM map, and the name of its frame."""
        self._patch = patch, frame

    def step(self, frames: Frames) -> bytes | None:
        """One round of the radio: read these frames, and return the one to send, if any."""
        if (own := self._own) and own is not self._shared:
            self._shared = source, frame = own
            self.exchange.share(source.raster, frame, restarted=source.restarted)
        data = self.exchange.step(frames)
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

    @property
    def maps(self) -> Mapping[str, Source]:
        """The newest that have been unpacked."""
        return self._sources.maps

    def place(self, maps: Mapping[str, Source] | None = None) -> bool:
        """Search for, or refine, the pose of one map. `maps` may be an earlier value of ours."""
        return self._placer.step(maps or self.maps, self.picture.flagged if self.picture else ())

    def prepare(self) -> None:
        """Make the newest patch ready to be signed."""
        sources, snapshots, patch = self._sources, self._snapshots, self._patch
        if self.name not in sources.maps:  # a stored map first, for the patch to be compared with
            sources.take_signed(snapshots)
        if patch and patch is not self._taken:
            self._taken = raster, self._frame = patch
            sources.take_own(raster, snapshots.get(self.name))
            if (
                not self._own
                or self._own[0] is not sources.maps[self.name]
                or self._own[1] != self._frame
            ):
                self._own = sources.maps[self.name], self._frame

    def unpack(self) -> None:
        """The first part of `draw`: bring `maps` up to date."""
        self.prepare()
        self._sources.take_signed(self._snapshots)

    def draw(self) -> bool:
        """Bring `picture` up to date with the maps, and with the poses found so far."""
        self.unpack()
        maps, places = now = self._sources.maps, self._placer.places
        stored = self._taken is None
        same = all(new is old for new, old in zip(now, self._painted, strict=False))
        if self.name not in maps or (same and self._painted[2:] == (self._frame, stored)):
            return False
        self._painted = maps, places, self._frame, stored
        self.picture = self._painter.paint(maps, places, self._frame)._replace(stored=stored)
        return True

    def keep(self) -> bool:
        """Write what has changed to the store. Nothing is ever left over for another call."""
        if self.archive:
            poses = dict(self.picture.poses) if self.picture else {}
            poses.pop(self.name, None)
            self.archive.keep(self._snapshots, self._sources.earlier, poses)
        return False

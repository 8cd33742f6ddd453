"""This robot's own run: which SLAM map continues it, and which begins the next."""

from collections.abc import Mapping

from .. import limits
from ..grid.ages import Ages
from ..grid.pose import Pose, cell_at
from ..grid.resample import Raster, box_around, coarsened
from ..merging.atlas import Atlas, Run, has_only_grown, have_stayed
from ..peers.tiles.exchange import RATE, TileExchange
from ..wire.tiles.entry import Entry, entry_of
from ..wire.tiles.snapshot import Snapshot
from .holdings import date_of

_SAME_SLAM = 0.9  # of a map's walls; two floors of one building seldom share so many
_STEP = 0.1  # metres, or half as many radians, after which it is noted again where the robot stands


def next_number(entries: Mapping[str, Snapshot], robot: str, date: int) -> int:
    """A run's number is the time at which it began, unless the clock has been set back. Number 1 is
    left for the maps of releases that did not count their runs."""
    its_own = (one.manifest for one in entries.values() if one.manifest.origin == robot)
    return max(date, 2, *(manifest.geometry.run + 1 for manifest in its_own))


class OwnRun:
    """`run` and `stood` are replaced whole, and so may be read from any thread."""

    def __init__(
        self,
        exchange: TileExchange,
        atlas: Atlas,
        finest: float,
        floor: str,
        stood: Mapping[int, Pose],
    ) -> None:
        self._exchange, self._atlas, self._finest = exchange, atlas, finest
        self.run: Run | None = None
        self.floor = self.next_floor = floor  # of that run, and of the next patch
        self.withheld = False  # whether SLAM has carried its map over from another floor
        self.stood = stood  # where the robot last stood in each of its runs
        self.woke: Pose | None = None  # and where it first stood in this one
        self.begun = False  # whether a patch has been compared with the robot's last map
        self._patch: tuple[Raster, str] | None = None  # the newest, and the one last taken
        self._taken: tuple[Raster, str] | None = None
        self._recalled: Snapshot | None = None  # that last map
        self._carried: Raster | None = None  # the patch at a change of floor, until the next

    @property
    def stored(self) -> bool:
        """Whether the run is in the frame that SLAM last had, which it may have left."""
        return not self._taken

    def measure(self, patch: Raster, frame: str) -> None:
        cell_at(*patch.centre(), min(patch.resolution, self._finest))
        cells = box_around(patch, max(patch.resolution, self._finest)).size
        limits.require(cells, limits.MAP_CELLS, "cells of the upright grid that holds it")
        self._patch = patch, frame

    def stands_at(self, pose: Pose) -> None:
        if self.run and not self.stored:
            self.woke, last = self.woke or pose, self.stood.get(self.run.key.run)
            if not (last and last.is_near(pose, _STEP, _STEP / 2)):
                self.stood = {**self.stood, self.run.key.run: pose}

    def prepare(self, entries: Mapping[str, Snapshot] | None, ages: Ages, *, at_once: bool) -> None:
        """Give the atlas the newest patch. The robot's last map, which has these `ages`, goes
        first: with the first patch, or `at_once`. The `entries` are None until they are known."""
        patch, signed = self._patch, (entries or {}).get(self._exchange.name)
        if signed and signed is not self._recalled and not self.begun and (patch or at_once):
            self._recall(signed, entries or {}, ages)
        if patch and (patch is not self._taken or self.floor != self.next_floor):
            self._take(coarsened(patch[0], self._finest), patch[1], entries or {})
            self._taken = patch
        self.begun |= bool(patch) and entries is not None

    def _recall(self, signed: Snapshot, entries: Mapping[str, Snapshot], ages: Ages) -> None:
        name, geometry = self._exchange.name, signed.manifest.geometry
        if self.run:
            self._atlas.remove(self.run.key)
        self.run = self._atlas.update(
            name,
            signed.raster(),
            geometry.frame,
            restarted=geometry.restarted,
            ages=ages,
            number=geometry.run or next_number(entries, name, date_of(signed.manifest)),
        )
        self._recalled, self._taken, self.floor = signed, None, geometry.floor

    def _take(self, raster: Raster, frame: str, entries: Mapping[str, Snapshot]) -> None:
        exchange, last, now = self._exchange, self.run, self._exchange.round / RATE
        anew = withheld = False
        if last and (self.floor != self.next_floor or self._carried):
            withheld = have_stayed(last.raster, raster, _SAME_SLAM) and last.has_walls
            anew = self.floor != self.next_floor or not withheld
            unchanged = anew or raster.same(self._carried or raster)
            self._carried = raster if withheld and unchanged else None
        elif last and self.stored:  # a robot that wakes on its dock has nearly yesterday's frame
            record = entries.get(Entry(*last.key, True).name)
            laid = record and record.manifest.record and record.manifest.record.laid
            anew = bool(laid) or not has_only_grown(last.raster, raster)
        date = max(exchange.date, last.key.run + 1 if last else 0)
        earlier = any(entry_of(name).robot == exchange.name for name in entries)
        self.run = run = self._atlas.update(
            exchange.name,
            raster,
            frame,
            restarted=earlier and not last,
            now=now,
            number=next_number(entries, exchange.name, date),
            began=now,
            anew=anew,
        )
        if not last or run.key != last.key:
            self.woke, self.withheld, self.floor = None, withheld, self.next_floor
            if last and self.stored and self._recalled:
                self._keep(self._recalled, last.key.run)

    def _keep(self, signed: Snapshot, number: int) -> None:
        """A map with no number, or one that has lost tiles, must be signed again to be kept."""
        exchange, geometry = self._exchange, signed.manifest.geometry
        if not geometry.run or exchange.cache.lacks(exchange.name, signed.manifest.serial):
            exchange.sign(exchange.name, geometry._replace(run=number), signed.tiles)

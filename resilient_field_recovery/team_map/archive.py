"""Keeping the store in step with what a robot holds."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..grid.ages import Ages
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..merging.atlas import RunKey
from ..peers.tiles.exchange import TileExchange
from ..wire.fields import FrameError
from ..wire.tiles.entry import Entry, entry_of
from ..wire.tiles.snapshot import Snapshot, cut
from .holdings import Holdings, date_of
from .own import next_number
from .store import Notes, Store

_AGES_EVERY = 30.0  # seconds, while a map stays the same
_NOTES_EVERY = 1.0  # seconds, while the robot drives


class Archive:
    """Reads the store once, and gives the exchange what is whole. A write that fails is reported,
    and tried again at the next call."""

    def __init__(self, folder: Path, exchange: TileExchange) -> None:
        self._store = store = Store(folder, exchange.name)
        self._exchange, self._failures = exchange, dict[str, str]()
        self._try("folder", store.prepare)  # a full or read-only disk may still hold the building
        found = store.maps(exchange.checker)
        self.whole = {name: s.snapshot for name, s in found.items() if not s.lost}
        self.damaged = {name: s.snapshot for name, s in found.items() if s.lost}
        for name, snapshot in self.whole.items():
            exchange.hold(snapshot, name)
        self._written = self.whole | self.damaged
        self.ages = {n: ages for n in found if not entry_of(n).run and (ages := store.ages(n))}
        self._dated: dict[str, tuple[Ages, Snapshot, float]] = {}  # as last written, and when
        self.poses = self._with_older_runs(store.poses())
        self.notes, self._noted = store.notes(), -_NOTES_EVERY
        self.references = {
            key: one.raster() for key, one in store.references(exchange.checker).items()
        }

    def _with_older_runs(self, poses: Mapping[str, Pose]) -> dict[RunKey, Pose]:
        """An earlier release kept a few of the robot's own runs, unshared and with no numbers. They
        are signed again. Their files stay, and the runs are not taken twice."""
        exchange, name = self._exchange, self._exchange.name
        keys = {
            label: RunKey(robot, run or 1) for label in poses for robot, run, _ in [entry_of(label)]
        }
        last, numbered = self._written.get(name), dict[str, Snapshot]()
        for label, (snapshot, _) in self._store.older_runs(exchange.checker).items():
            manifest = snapshot.manifest
            if last and last.manifest.serial == manifest.serial:
                continue
            keys[label] = key = RunKey(name, next_number(numbered, name, date_of(manifest)))
            entry, geometry = Entry(*key).name, manifest.geometry._replace(run=key.run)
            numbered[entry] = snapshot._replace(manifest=manifest._replace(geometry=geometry))
            if entry not in self._written and exchange.cache.lacks(entry, manifest.serial):
                exchange.sign(entry, geometry, snapshot.tiles)
        found = {keys[label]: pose for label, pose in poses.items()}
        if last and not last.manifest.geometry.run:  # whose frame those poses are in
            found[RunKey(name, next_number(numbered, name, date_of(last.manifest)))] = Pose()
        return found

    def problems(self) -> list[str]:
        failure = next(iter(self._failures.copy().values()), "")
        failed = f"{failure}; what the store holds is kept, and new maps are only in memory"
        return [failed] * bool(failure) + list(self._store.damage.copy().values())

    @property
    def strangers(self) -> Mapping[str, int]:
        """The robots that are not in the roster, and how many of their maps lie unused."""
        return self._store.strangers

    def keep(
        self, holdings: Holdings, poses: Mapping[RunKey, Pose], references: Mapping[RunKey, Raster]
    ) -> None:
        """Write what has changed, in such an order that a crash at any moment loses no run.

        A robot's finished runs go before its newest map, which one of them may just have been. Its
        newer runs go before the older ones that they prune. Files are removed last.
        """
        if "folder" in self._failures:
            self._try("folder", self._store.prepare)
        for key in {*references, *self.references}:
            if references.get(key) is not self.references.get(key):
                self._try("reference", self._keep_reference, key, references.get(key))
        news = [
            name for name, one in holdings.entries.items() if one is not self._written.get(name)
        ]
        news.sort(key=lambda name: entry_of(name)[1:], reverse=True)
        for robot in {entry_of(name).robot for name in news}:
            its_own = {
                name: holdings.entries[name] for name in news if entry_of(name).robot == robot
            }
            self._try(f"maps of {robot}", self._save, its_own)
        if len(poses) > 1 and poses != self.poses:
            self._try("poses", self._keep_poses, holdings, poses)

    def _save(self, entries: Mapping[str, Snapshot]) -> None:
        for name, snapshot in entries.items():
            self._store.save(snapshot, name)
            self._written[name] = snapshot
        records = [one.manifest for one in self._written.values() if one.manifest.record]
        for name in list(self._written):
            if any(record.prunes(entry_of(name)) for record in records):
                self._store.drop(name)
                del self._written[name]

    def _keep_reference(self, key: RunKey, raster: Raster | None) -> None:
        if raster is None:
            self._store.drop_reference(key)
        else:
            with suppress(FrameError):  # wider than any one map may be; the last one stays
                geometry, tiles = cut(raster, {})
                named = geometry._replace(frame=key.robot, run=key.run)
                self._store.save_reference(Snapshot.sign(named, tiles, self._exchange.signer, 0))
        self.references = {k: r for k, r in {**self.references, key: raster}.items() if r}

    def _keep_poses(self, holdings: Holdings, poses: Mapping[RunKey, Pose]) -> None:
        counted = {*holdings.runs, *holdings.groups, holdings.own}
        self._store.save_poses(
            {Entry(*k).name if k in counted else k.robot: p for k, p in poses.items()}
        )
        self.poses = dict(poses)

    def keep_notes(self, notes: Notes, now: float, *, at_once: bool) -> None:
        if notes != self.notes and (at_once or now - self._noted >= _NOTES_EVERY):
            self._noted = now
            self.notes = notes if self._try("notes", self._store.save_notes, notes) else self.notes

    def keep_ages(self, ages: Mapping[str, Ages], now: float) -> None:
        """Write the ages of the maps that are stored."""
        for name in ages.keys() & self._written.keys():
            last, snapshot, when = self._dated.get(name, (None, None, now))
            due = snapshot is not self._written[name] or now - when >= _AGES_EVERY
            wanted = ages[name] is not last and ages[name].times.box.size and due
            if (
                wanted
                and f"maps of {name}" not in self._failures
                and self._try("ages", self._store.save_ages, name, ages[name], now)
            ):
                self._dated[name] = ages[name], self._written[name], now

    def _try(self, what: str, write: Callable[..., None], *arguments: object) -> bool:
        try:
            write(*arguments)
            self._failures.pop(what, None)
        except InputError as error:
            self._failures[what] = str(error)
        return what not in self._failures

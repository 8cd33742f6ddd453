"""Keeping the store in step with the maps that a robot holds."""

from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from ..grid.ages import Ages
from ..grid.pose import Pose
from ..merging.atlas import RunKey
from ..wire.frame import Checker
from ..wire.tiles.snapshot import Snapshot
from .store import Store

_AGES_EVERY = 30.0  # seconds, while a map stays the same


class Archive:
    """Reads the store once. A write that fails is reported, and tried again at the next `keep`."""

    def __init__(self, folder: Path, name: str, checker: Checker) -> None:
        self._store = store = Store(folder, name)
        self._failure = ""
        try:
            store.prepare()
        except InputError as error:  # a full or read-only disk may still hold the building
            self._failure = str(error)
        found = store.maps(checker)
        self.whole = {name: s.snapshot for name, s in found.items() if not s.lost}
        self.damaged = {name: s.snapshot for name, s in found.items() if s.lost}
        self.finished = {number: s.snapshot for number, s in store.finished(checker).items()}
        self.poses = store.poses()
        self.ages = {name: ages for name in found if (ages := store.ages(name))}  # before time 0
        self._written = self.whole | self.damaged
        self._dated: dict[str, tuple[Ages, Snapshot, float]] = {}  # as last written, and when

    def problems(self) -> list[str]:
        failed = f"{self._failure}; what the store holds is kept, and new maps are only in memory"
        return [failed] * bool(self._failure) + list(self._store.damage.copy().values())

    def keep(
        self,
        snapshots: Mapping[str, Snapshot],
        finished: Mapping[int, Snapshot],
        poses: Mapping[RunKey, Pose],
    ) -> None:
        """Write what has changed. `finished` are this robot's finished runs, by their numbers."""
        failure = ""
        try:
            if self._failure:
                self._store.prepare()
            for number in finished.keys() - self.finished.keys():  # before a successor replaces it
                self._store.save(finished[number], number)
                self.finished[number] = finished[number]
            for number in self.finished.keys() - finished.keys() if finished else ():
                self._store.drop(number)
                del self.finished[number]
            for name, snapshot in snapshots.items():
                if snapshot is not self._written.get(name):
                    try:
                        self._store.save(snapshot)
                        self._written[name] = snapshot
                    except InputError as error:  # a smaller one may still fit
                        failure = str(error)
            if poses and poses != self.poses:
                self._store.save_poses(poses)
                self.poses = dict(poses)
        except InputError as error:
            failure = str(error)
        self._failure = failure

    def keep_ages(self, ages: Mapping[str, Ages], now: float) -> None:
        """Write the ages of the maps that are stored."""
        for name in ages.keys() & self._written.keys() if not self._failure else ():
            last, snapshot, when = self._dated.get(name, (None, None, now))
            due = snapshot is not self._written[name] or now - when >= _AGES_EVERY
            if ages[name] is not last and ages[name].times.box.size and due:
                try:
                    self._store.save_ages(name, ages[name], now)
                    self._dated[name] = ages[name], self._written[name], now
                except InputError as error:
                    self._failure = str(error)

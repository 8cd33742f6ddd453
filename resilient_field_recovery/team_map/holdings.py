"""The snapshots and records that a robot holds, sorted into runs and groups."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..grid.pose import Pose
from ..merging.atlas import RunKey
from ..peers.tiles.exchange import RATE
from ..wire.tiles.entry import Entry, entry_of
from ..wire.tiles.record import RunRecord
from ..wire.tiles.snapshot import Geometry, Manifest, Snapshot

MOST_GROUPS = 8  # of one robot on one floor


class HeldRun(NamedTuple):
    key: RunKey
    geometry: Geometry
    snapshot: Snapshot | None  # None if it is all pruned away, or has not arrived
    record: RunRecord
    signed: bool  # whether its robot has signed that record, or it only stands in for one

    @property
    def group(self) -> RunKey:
        return RunKey(self.key.robot, self.record.group)

    @property
    def ended(self) -> int:
        """In Unix seconds."""
        signed = date_of(self.snapshot.manifest) if self.snapshot else 0
        return max(self.record.ended or signed, self.key.run)

    @property
    def holds_a_frame(self) -> bool:
        """Whether its pose in the building's frame is more than a guess."""
        return self.record.laid or self.record.frame == self.key


def date_of(manifest: Manifest) -> int:
    """When it was signed, in Unix seconds on its robot's clock."""
    return min(manifest.serial.boot // 10**9 + manifest.serial.sequence // RATE, 2**32 - 1)


def first_record(key: RunKey, restarted: bool, starts: Mapping[str, Pose]) -> RunRecord:
    """Until a run is placed among others, it founds a frame: that of its start pose, or its own."""
    pose = Pose() if restarted else starts.get(key.robot, Pose())
    return RunRecord(key.run, key.run, key, pose, at_start=not restarted)


class Holdings:
    """It never changes. `entries` are by their names, and `own` is this robot's current run.

    `runs` has those of every floor. `newest` has the team-mates' current maps on this `floor`.
    `groups` has that floor's finished runs, the newest first, by the keys of their groups.
    """

    def __init__(
        self,
        entries: Mapping[str, Snapshot],
        own: RunKey,
        floor: str = "",
        retired: Collection[str] = (),
        starts: Mapping[str, Pose] | None = None,
    ) -> None:
        self.entries, self.own, self.floor, self.retired = entries, own, floor, retired
        self.runs = _runs(entries, retired, starts or {})
        self.newest: dict[str, Snapshot] = {}
        self.current = {own}
        for name, snapshot in entries.items():
            key = RunKey(name, snapshot.manifest.geometry.run)
            run = self.runs.get(key)
            ended = name in retired or (run and run.record.laid)
            if not (entry_of(name).run or name == own.robot or ended):
                self.current.add(key)
                self.newest |= {name: snapshot} if snapshot.manifest.geometry.floor == floor else {}

        self.groups: dict[RunKey, list[HeldRun]] = {}
        for run in self.runs.values():
            if run.geometry.floor == floor and self.current.isdisjoint((run.key, run.group)):
                self.groups.setdefault(run.group, []).append(run)
        self.groups = {key: runs for key, runs in self.groups.items() if any(map(has_cells, runs))}

    def part(self, key: RunKey) -> HeldRun | None:
        """For a group or a current run of this floor, the run whose record says where it lies."""
        if key in self.groups:
            return self.groups[key][0]
        run = self.runs.get(key) if key in self.current else None
        return run if run and run.geometry.floor == self.floor else None

    def of(self, robot: str) -> list[HeldRun]:
        """A robot's runs on every floor, the newest first."""
        return [run for key, run in self.runs.items() if key.robot == robot]


def has_cells(run: HeldRun) -> bool:
    return bool(run.snapshot and run.snapshot.tiles)


def _runs(
    entries: Mapping[str, Snapshot], retired: Collection[str], starts: Mapping[str, Pose]
) -> dict[RunKey, HeldRun]:
    """The newest first. The map of a release that did not count its runs is none, unless its robot
    is retired."""
    maps: dict[RunKey, Snapshot] = {}
    for name, snapshot in sorted(entries.items(), key=lambda entry: entry[1].manifest.serial):
        robot, number = snapshot.manifest.origin, snapshot.manifest.geometry.run
        if (number or robot in retired) and not entry_of(name).is_record:
            maps[RunKey(robot, number or 1)] = snapshot
    recorded = {RunKey(*entry[:2]) for entry in map(entry_of, entries) if entry.is_record}
    runs = {}
    for key in sorted({*maps, *recorded}, key=lambda key: (-key.run, key.robot)):
        signed = entries.get(Entry(*key, True).name)
        geometry = (maps.get(key) or entries[Entry(*key, True).name]).manifest.geometry
        record = signed and signed.manifest.record
        record = record or first_record(key, geometry.restarted, starts)
        runs[key] = HeldRun(key, geometry, maps.get(key), record, bool(signed))
    return runs

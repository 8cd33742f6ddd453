"""Signed maps on disk, one file each, so that they outlast a restart. docs/formats.md has more."""

import contextlib
import os
import re
import struct
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..files import atomic, prepare_folder, read_bytes, read_versioned, write_yaml
from ..grid.ages import Ages
from ..grid.cells import Box
from ..grid.pose import Pose, require_nearby
from ..merging.atlas import RunKey
from ..wire.fields import FrameError, Reader, pack_blob, pack_count
from ..wire.frame import Checker, StrangerError
from ..wire.tiles.entry import Entry, entry_of
from ..wire.tiles.snapshot import (
    DIGEST,
    MAX_BYTES,
    MAX_SIDE,
    Manifest,
    Snapshot,
    Tile,
    inflate,
    root_of,
)
from .ages_file import MAX_AGES_BYTES, ages_in, packed_ages

VERSION = 1
_MAGIC = b"RFRTILES"
_START = struct.Struct(f"<{len(_MAGIC)}sI")
_ENTRY = struct.Struct(f"<ii{DIGEST}sIH")  # a tile's place, digest, offset and size
_MAP, _FINISHED, _RECORD = ".tiles", ".finished", ".record"
_REFERENCE, _AGES = ".reference", ".ages"
_POSES, _NOTES = "poses.yaml", "notes.yaml"
_OLDER_RUN = re.compile(r"\.(?:earlier|([1-9][0-9]{0,8})\.run)")  # as earlier releases kept them


class Notes(NamedTuple):
    stood: Mapping[int, Pose] = {}  # where the robot last stood in each of its runs
    saved_in: Mapping[str, RunKey] = {}  # the frame in which it has saved each floor's map


class Stored(NamedTuple):
    """What could be read. A map that has lost tiles is still of use, but cannot be passed on."""

    snapshot: Snapshot
    lost: int  # tiles


class Store:
    """A robot's own folder within `store`. Every file is replaced in one step, or not at all."""

    def __init__(self, folder: Path, robot: str, *, read_only: bool = False) -> None:
        self.folder = folder / _stem(robot)
        self._robot, self._read_only = robot, read_only
        self.damage: dict[str, str] = {}  # by file, until it is written again
        self.strangers = Counter[str]()

    def prepare(self) -> None:
        """Make the folder, and clear away what a kill left half written."""
        prepare_folder(self.folder)

    def maps(self, checker: Checker) -> dict[str, Stored]:
        """By the names of their entries."""
        found, ends = {}, (_MAP, _FINISHED, _RECORD)
        for path in sorted(path for end in ends for path in self.folder.glob(f"*{end}")):

            def name_of(manifest: Manifest, path: Path = path) -> str:
                run = manifest.geometry.run * (path.suffix != _MAP)
                return Entry(manifest.origin, run, path.suffix == _RECORD).name

            def belongs(manifest: Manifest, path: Path = path) -> bool:
                return manifest.is_of(name := name_of(manifest)) and self._path_of(name) == path

            if stored := self._read(path, checker, belongs):
                found[name_of(stored.snapshot.manifest)] = stored
        return found

    def older_runs(self, checker: Checker) -> dict[str, Stored]:
        """Those of an earlier release, the oldest first, by their names in its `poses.yaml`."""
        stem, found = _stem(self._robot), {}
        names = [
            (_OLDER_RUN.fullmatch(p.name.removeprefix(stem)), p)
            for p in self.folder.glob(f"{stem}.*")
        ]
        for number, path in sorted((int(name[1] or 0), path) for name, path in names if name):
            if stored := self._read(path, checker, lambda manifest: manifest.origin == self._robot):
                found[f"(own run {number})" if number else "(own earlier map)"] = stored
        return found

    def references(self, checker: Checker) -> dict[RunKey, Snapshot]:
        """By the frames that they hold still."""
        paths = sorted(self.folder.glob(f"*{_REFERENCE}"))
        found = (self._read(path, checker, lambda one: one.origin == self._robot) for path in paths)
        return {_frame_of(stored.snapshot): stored.snapshot for stored in found if stored}

    def poses(self) -> dict[str, Pose]:
        """Where the maps last lay. They are only guesses, so nothing is lost with them."""
        try:
            return {name: _pose(numbers) for name, numbers in self._table(_POSES, "poses").items()}
        except (TypeError, ValueError):
            self.damage[_POSES] = (
                f"{self.folder / _POSES} cannot be read; the maps are placed afresh"
            )
            return {}

    def notes(self) -> Notes:
        try:
            stood, frames = (self._table(_NOTES, key).items() for key in Notes._fields)
            return Notes(
                {int(run): _pose(numbers) for run, numbers in stood},
                {floor: RunKey(str(robot), int(run)) for floor, (robot, run) in frames},
            )
        except (TypeError, ValueError):
            effect = "it is not known where the robot was switched off"
            self.damage[_NOTES] = f"{self.folder / _NOTES} cannot be read; {effect}"
            return Notes()

    def _table(self, file: str, key: str) -> dict[str, Any]:
        path = self.folder / file
        table = read_versioned(path).get(key) if path.exists() else {}
        if not isinstance(table, dict):
            raise TypeError
        return table

    def ages(self, origin: str) -> Ages | None:
        """A map's ages, on a clock that is now at 0. Without them it is merely the oldest."""
        path = self._path(origin, _AGES)
        try:
            return ages_in(read_bytes(path, MAX_AGES_BYTES)) if path.exists() else None
        except (FrameError, InputError) as error:
            self.damage[path.name] = f"{path} cannot be used: {error}{_set_aside(path)}"
            return None

    def save_ages(self, origin: str, ages: Ages, now: float) -> None:
        with atomic(path := self._path(origin, _AGES)) as file:
            file.write(packed_ages(ages, now))
        self.damage.pop(path.name, None)

    def save(self, snapshot: Snapshot, name: str = "") -> None:
        """Write the entry of this name, or else a robot's newest map."""
        self._write(self._path_of(name or snapshot.manifest.origin), snapshot)

    def save_reference(self, snapshot: Snapshot) -> None:
        self._write(self._reference(_frame_of(snapshot)), snapshot)

    def _write(self, path: Path, snapshot: Snapshot) -> None:
        index, offset = [], 0
        tiles = sorted(snapshot.tiles.items())
        for place, tile in tiles:
            index.append(_ENTRY.pack(*place, tile.digest, offset, len(tile.packed)))
            offset += len(tile.packed)
        with atomic(path) as file:
            file.write(_START.pack(_MAGIC, VERSION) + pack_blob(snapshot.manifest.sealed))
            file.write(b"".join([pack_count(len(index)), *index, *(t.packed for _, t in tiles)]))
        self.damage.pop(path.name, None)

    def drop(self, name: str) -> None:
        with contextlib.suppress(OSError):  # it is then dropped again after the next start
            self._path_of(name).unlink()
        self.damage.pop(self._path_of(name).name, None)

    def drop_reference(self, frame: RunKey) -> None:
        with contextlib.suppress(OSError):
            self._reference(frame).unlink()

    def save_poses(self, poses: Mapping[str, Pose]) -> None:
        self._write_yaml(_POSES, poses={name: _listed(pose) for name, pose in poses.items()})

    def save_notes(self, notes: Notes) -> None:
        stood = {run: _listed(pose) for run, pose in notes.stood.items()}
        self._write_yaml(
            _NOTES, stood=stood, saved_in={f: list(key) for f, key in notes.saved_in.items()}
        )

    def _write_yaml(self, name: str, **keys: object) -> None:
        write_yaml(self.folder / name, {"version": VERSION, **keys})
        self.damage.pop(name, None)

    def _path(self, origin: str, suffix: str) -> Path:
        return self.folder / (_stem(origin) + suffix)

    def _path_of(self, name: str) -> Path:
        robot, run, is_record = entry_of(name)
        return self._path(robot, f".{run}{_RECORD if is_record else _FINISHED}" if run else _MAP)

    def _reference(self, frame: RunKey) -> Path:
        return self._path(frame.robot, f".{frame.run}{_REFERENCE}")

    def _read(
        self, path: Path, checker: Checker, belongs: Callable[[Manifest], bool]
    ) -> Stored | None:
        try:
            stored = _parsed(read_bytes(path, 2 * MAX_BYTES), checker)
            if not belongs(stored.snapshot.manifest):
                raise FrameError("it holds another robot's map")
        except StrangerError:  # left where it is, for the day that the roster has its robot
            robot = re.sub(r"\.[0-9]+$", "", path.stem).replace(".", "/")
            self.strangers[robot] += path.suffix != _RECORD
            return None
        except (FrameError, InputError) as error:
            aside = "" if self._read_only else _set_aside(path)
            self.damage[path.name] = f"{path} cannot be used: {error}{aside}"
            return None
        if stored.lost:
            self.damage[path.name] = (
                f"{path} is damaged: {stored.lost} of its "
                f"{stored.lost + len(stored.snapshot.tiles)} tiles are lost, and the rest are used"
            )
        return stored


def _frame_of(reference: Snapshot) -> RunKey:
    return RunKey(reference.manifest.geometry.frame, reference.manifest.geometry.run)


def _pose(numbers: list[str]) -> Pose:
    x, y, yaw = map(float, numbers)
    return require_nearby(Pose(x, y, yaw))


def _listed(pose: Pose) -> list[float]:
    return [round(float(number), 5) for number in pose]


def _stem(name: str) -> str:
    return name.replace("/", ".")


def _set_aside(path: Path) -> str:
    """It may be a later release's, or signed with another key: never write over it."""
    names = (f"{path.name}.unread{number or ''}" for number in count())
    aside = next(one for one in map(path.with_name, names) if not os.path.lexists(one))
    try:
        path.replace(aside)
    except OSError:
        return ""
    return f"; it is kept as {aside.name}"


def _parsed(data: bytes, checker: Checker) -> Stored:
    reader = Reader(data)
    magic, version = reader.unpack(_START)
    if magic != _MAGIC:
        raise FrameError("it is damaged, or not a stored map")
    if version != VERSION:
        raise FrameError(f"format version {version} is unknown; this release reads {VERSION}")
    manifest = Manifest.read(bytes(reader.blob()), checker)
    index = [reader.unpack(_ENTRY) for _ in range(reader.count(MAX_SIDE**2))]
    if root_of({(row, col): digest for row, col, digest, _, _ in index}) != manifest.root:
        raise FrameError("its list of tiles is damaged")
    packed, tiles = reader.rest(), {}
    for row, col, digest, offset, size in index:
        with contextlib.suppress(FrameError):
            tile = Tile.of(inflate(packed[offset : offset + size]))
            if tile.digest == digest and manifest.box.touches(Box(row, col, 1, 1)):
                tiles[row, col] = tile
    return Stored(Snapshot(manifest, tiles), len(index) - len(tiles))

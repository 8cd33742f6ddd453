"""Signed maps on disk, one file each, so that they outlast a restart. docs/team-map.md has more."""

import contextlib
import os
import re
import struct
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import atomic, prepare_folder, read_bytes, read_versioned, write_yaml
from ..grid.ages import Ages
from ..grid.cells import Box
from ..grid.pose import Pose
from ..merging.atlas import RunKey
from ..wire.fields import FrameError, Reader, pack_blob, pack_count
from ..wire.frame import Checker, StrangerError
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
_MAP, _AGES, _POSES = ".tiles", ".ages", "poses.yaml"
# Earlier releases kept one finished run, under these names. It is now run 0.
_RUN_0, _POSE_OF_RUN_0 = ".earlier", "(own earlier map)"


class Stored(NamedTuple):
    """What could be read. A map that has lost tiles is still of use, but cannot be passed on."""

    snapshot: Snapshot
    lost: int  # tiles


class Store:
    """A robot's own folder within `store`. Every file is replaced in one step, or not at all."""

    def __init__(self, folder: Path, robot: str) -> None:
        self._folder = folder / _stem(robot)
        self._robot = robot
        self.damage: dict[str, str] = {}  # by file, until it is written again

    def prepare(self) -> None:
        """Make the folder, and clear away what a kill left half written."""
        prepare_folder(self._folder)

    def maps(self, checker: Checker) -> dict[str, Stored]:
        found = (self._read(path, _MAP, checker) for path in sorted(self._folder.glob(f"*{_MAP}")))
        return {stored.snapshot.manifest.origin: stored for stored in found if stored}

    def finished(self, checker: Checker) -> dict[int, Stored]:
        """This robot's finished runs, by their numbers."""
        names = (
            re.search(r"\.([1-9][0-9]{0,8})\.run$", p.name) for p in self._folder.glob("*.run")
        )
        found = {}
        for number in sorted({0, *(int(name[1]) for name in names if name)}):
            path = self._path(self._robot, _run(number))
            if path.exists() and (stored := self._read(path, _run(number), checker)):
                found[number] = stored
        return found

    def poses(self) -> dict[RunKey, Pose]:
        """Where the maps last lay. They are only guesses, so nothing is lost with them."""
        path = self._folder / _POSES
        try:
            listed = read_versioned(path).get("poses") if path.exists() else {}
            if not isinstance(listed, dict):
                raise TypeError
            poses = {
                self._key(name): Pose(*map(float, numbers)) for name, numbers in listed.items()
            }
            return {name: pose for name, pose in poses.items() if all(abs(n) < 1e8 for n in pose)}
        except (TypeError, ValueError):
            self.damage[_POSES] = f"{path} cannot be read; the maps are placed afresh"
            return {}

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

    def save(self, snapshot: Snapshot, finished: int | None = None) -> None:
        """Write a robot's newest map, or this robot's finished run of that number."""
        path = self._path(snapshot.manifest.origin, _MAP if finished is None else _run(finished))
        index, offset = [], 0
        tiles = sorted(snapshot.tiles.items())
        for place, tile in tiles:
            index.append(_ENTRY.pack(*place, tile.digest, offset, len(tile.packed)))
            offset += len(tile.packed)
        with atomic(path) as file:
            file.write(_START.pack(_MAGIC, VERSION) + pack_blob(snapshot.manifest.sealed))
            file.write(b"".join([pack_count(len(index)), *index, *(t.packed for _, t in tiles)]))
        self.damage.pop(path.name, None)

    def drop(self, finished: int) -> None:
        with contextlib.suppress(OSError):  # it is then dropped again after the next start
            self._path(self._robot, _run(finished)).unlink()

    def save_poses(self, poses: Mapping[RunKey, Pose]) -> None:
        listed = {self._label(k): [round(float(n), 5) for n in pose] for k, pose in poses.items()}
        write_yaml(self._folder / _POSES, {"version": VERSION, "poses": listed})
        self.damage.pop(_POSES, None)

    def _label(self, key: RunKey) -> str:
        own = f"(own run {key.run})" if key.run else _POSE_OF_RUN_0
        return own if key.robot == self._robot else key.robot

    def _key(self, label: str) -> RunKey:
        """A team-mate's stored map is the first run of it that the merger is given."""
        if label == _POSE_OF_RUN_0:
            return RunKey(self._robot, 0)
        own = re.fullmatch(r"\(own run ([0-9]{1,9})\)", label)
        return RunKey(self._robot, int(own[1])) if own else RunKey(label, 1)

    def _path(self, origin: str, suffix: str) -> Path:
        return self._folder / (_stem(origin) + suffix)

    def _read(self, path: Path, suffix: str, checker: Checker) -> Stored | None:
        try:
            stored = _parsed(read_bytes(path, 2 * MAX_BYTES), checker)
            if path != self._path(stored.snapshot.manifest.origin, suffix):
                raise FrameError("it holds another robot's map")
        except StrangerError:
            return None  # left where it is, for the day that the roster has its robot
        except (FrameError, InputError) as error:
            self.damage[path.name] = f"{path} cannot be used: {error}{_set_aside(path)}"
            return None
        if stored.lost:
            self.damage[path.name] = (
                f"{path} is damaged: {stored.lost} of its "
                f"{stored.lost + len(stored.snapshot.tiles)} tiles are lost, and the rest are used"
            )
        return stored


def _run(number: int) -> str:
    return f".{number}.run" if number else _RUN_0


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

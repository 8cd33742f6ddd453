"""A robot's whole map as tiles under one signature, and the update from one snapshot to the next.

A *snapshot* is the map at one moment. Its signed manifest holds a hash of all its tiles, so a
receiver has all of a snapshot or none of it, and never walls from both sides of a loop closure.
"""

import hashlib
import math
import struct
import zlib
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from ...grid.cells import UNKNOWN, WALL, Array, Box, Grid
from ...grid.pose import EDGE, Pose
from ...grid.resample import Raster
from ...grid.warp import moved
from ..fields import FrameError, Reader, pack_blob, pack_box, pack_plane
from ..frame import Checker, Kind, Serial, Signer
from .entry import Entry, entry_of
from .record import RunRecord, label_in

SIDE = 128  # cells along a tile
MAX_SIDE = 48  # tiles along a map: 307 m at 5 cm, which holds a 200 m square at any heading
MAX_METRES = 400.0  # along a map of coarser cells
MAX_BYTES = 2**22  # of a map's packed tiles; the Intel lab's 5 cm map would take 1 MB at 200 m
FINEST, COARSEST = 0.001, 1.0  # metres a cell
MAX_FRAME_NAME = 255  # bytes, with the run and the floor
DIGEST = 16
HEADER_RESOLUTION = 0.05  # in the envelope of every frame; each manifest has its map's true one

_RAW = SIDE * SIDE // 4  # bytes in a tile, at two bits a cell
_SHIFTS = np.arange(0, 8, 2, dtype=np.uint8)[:, None]
_LEVELS = np.array([UNKNOWN, 0, 100, UNKNOWN], np.int8)
_MANIFEST = struct.Struct(f"<dddd?{DIGEST}s")
_PLACE = struct.Struct("<ii")
_SIZE = struct.Struct("<H")
_RUN = struct.Struct("<I")
_ABSENT, _KEPT, _WHOLE, _CHANGES = range(4)

Place = tuple[int, int]  # a tile's row and column, in tiles


class Tile(NamedTuple):
    """Unknown, free or wall for each of SIDE x SIDE cells."""

    digest: bytes
    packed: bytes

    @classmethod
    def of(cls, raw: bytes, known: "Tile | None" = None) -> "Tile":
        """Always packed here, so that a peer's padding is never kept or passed on."""
        digest = hashlib.blake2b(raw, digest_size=DIGEST).digest()
        return known if known and known.digest == digest else cls(digest, _deflate(raw))

    def levels(self) -> Array:
        rows = np.frombuffer(inflate(self.packed), np.uint8).reshape(-1, 1, SIDE)
        return np.asarray(_LEVELS.take(rows >> _SHIFTS & 3).reshape(SIDE, SIDE))


Tiles = Mapping[Place, Tile]


class Geometry(NamedTuple):
    """Where tiles lie in their robot's frame. `corner` is the pose of cell (0, 0)."""

    resolution: float
    corner: Pose
    frame: str = ""  # its name, which means something only to that robot
    restarted: bool = False  # whether this is no longer the frame that the robot began in
    run: int = 0  # its number; 0 from a release that did not count them
    floor: str = ""


class Manifest(NamedTuple):
    """An origin's signed word that its map is the tiles whose hash is `root`."""

    origin: str
    serial: Serial
    geometry: Geometry
    box: Box  # in tiles
    root: bytes
    sealed: bytes
    record: RunRecord | None = None  # in which case there are no tiles

    def is_of(self, name: str) -> bool:
        """Whether it may be held under this entry's name."""
        robot, run, is_record = entry_of(name)
        same_run = run in (0, self.geometry.run)
        return same_run and (robot, is_record) == (self.origin, bool(self.record))

    def prunes(self, entry: Entry) -> bool:
        """Whether it is a record which says that this entry's run has been pruned away."""
        since = self.record.since if self.record else math.inf
        return since <= entry.run < self.geometry.run and entry.robot == self.origin

    @classmethod
    def read(cls, sealed: bytes, checker: Checker) -> "Manifest":
        kind, origin, serial, body = checker.for_maps().unseal(sealed, checker.former)
        if kind not in (Kind.SNAPSHOT, Kind.RECORD):
            raise FrameError("not the manifest of a map")
        reader = Reader(body)
        box = reader.box()
        resolution, x, y, yaw, restarted, root = reader.unpack(_MANIFEST)
        frame, run, floor = _names_in(bytes(reader.take(reader.count(MAX_FRAME_NAME))))
        record = RunRecord.read(reader) if kind == Kind.RECORD else None
        reader.end()
        geometry = Geometry(resolution, Pose(x, y, yaw), frame, restarted, run, floor)
        _check(geometry, box)
        if record and (box.size or not 0 < record.group <= run):
            raise FrameError("a record with tiles, or with a later run for its group")
        return cls(origin, serial, geometry, box, root, sealed, record)


class Snapshot(NamedTuple):
    manifest: Manifest
    tiles: Tiles

    @classmethod
    def sign(
        cls,
        geometry: Geometry,
        tiles: Tiles,
        signer: Signer,
        sequence: int,
        record: RunRecord | None = None,
    ) -> "Snapshot":
        """Raises FrameError for a map that others would refuse."""
        _check(geometry, box := _box_of(tiles))
        root = root_of({place: tile.digest for place, tile in tiles.items()})
        fields = _MANIFEST.pack(geometry.resolution, *geometry.corner, geometry.restarted, root)
        body = [pack_box(box), fields, pack_blob(_packed_names(geometry))]
        body += [record.pack()] if record else []
        sealed = signer.seal(Kind.RECORD if record else Kind.SNAPSHOT, sequence, *body)
        return cls(Manifest.read(sealed, Checker(signer.resolution, 0)), tiles).within_limit()

    @property
    def size(self) -> int:
        """The bytes that its tiles take."""
        return sum(len(tile.packed) for tile in self.tiles.values())

    def within_limit(self) -> "Snapshot":
        if self.size > MAX_BYTES:
            raise FrameError(f"a map of more than {MAX_BYTES:,} packed bytes")
        return self

    def extent(self) -> tuple[Array, float]:
        """The corners of its tiles in its robot's frame, as x + iy, and the metres along a cell."""
        row, col, height, width = _box_of(self.tiles)
        resolution, corner, *_ = self.manifest.geometry
        corners = col + 1j * row + np.array([0, width, 1j * height, width + 1j * height])
        return moved(corner, corners * SIDE * resolution), resolution

    def raster(self) -> Raster:
        """The map in its robot's frame, without its unknown border."""
        grid = Grid.blank(Box(*(SIDE * number for number in self.manifest.box)), np.int8)
        for (row, col), tile in self.tiles.items():
            grid.cells[Box(row * SIDE, col * SIDE, SIDE, SIDE).within(grid.box)] = tile.levels()
        return Raster.of(grid.trimmed(), *self.manifest.geometry[:2])

    def tiles_with(self, raster: Raster, marked: Array) -> Tiles:
        """The tiles that hold any marked cell of `raster`, which is its own."""
        resolution, corner, *_ = self.manifest.geometry
        cells = Raster(marked, resolution, raster.origin).among(
            Raster(marked, resolution, corner), 0.5
        )
        assert cells
        return {
            (row, col): tile
            for (row, col), tile in self.tiles.items()
            if cells.cropped(Box(row * SIDE, col * SIDE, SIDE, SIDE)).cells.any()
        }

    def update(self, base: Tiles, kept: Container[Place] = ()) -> bytes:
        """This snapshot, for a robot that has the tiles `base`, and those of ours at `kept`."""
        box, parts = self.manifest.box, []
        forms = np.zeros(box.shape, np.uint8)
        for place, tile in sorted(self.tiles.items()):
            old, form, packed = base.get(place), _WHOLE, tile.packed
            if place in kept or (old and old.digest == tile.digest):
                form = _KEPT
            else:
                if old:
                    changes = _deflate(_xor(inflate(old.packed), inflate(packed)))
                    if len(changes) < len(packed):
                        form, packed = _CHANGES, changes
                parts.append(_SIZE.pack(len(packed)) + packed)
            forms[place[0] - box.row, place[1] - box.col] = form
        return b"".join([pack_blob(self.manifest.sealed), pack_plane(forms), *parts])


class Update:
    """An update whose manifest has been checked, and whose tiles are as yet unread."""

    def __init__(self, data: bytes, checker: Checker) -> None:
        self._reader = Reader(data)
        self.manifest = Manifest.read(bytes(self._reader.blob()), checker)
        self._forms = self._reader.plane(self.manifest.box)
        self.changed = int(np.count_nonzero(self._forms > _KEPT))  # tiles

    def applied_to(self, base: Tiles) -> Snapshot:
        reader, box, tiles = self._reader, self.manifest.box, {}
        for row, col in np.argwhere(self._forms != _ABSENT).tolist():
            place, form = (box.row + row, box.col + col), self._forms[row, col]
            if form != _WHOLE and place not in base:
                raise FrameError("changes to a tile that is not held")
            if form == _KEPT:
                tiles[place] = base[place]
            else:
                raw = inflate(reader.take(*reader.unpack(_SIZE)))
                tiles[place] = Tile.of(
                    raw if form == _WHOLE else _xor(raw, inflate(base[place].packed))
                )
        reader.end()
        if root_of({place: tile.digest for place, tile in tiles.items()}) != self.manifest.root:
            raise FrameError("tiles that their origin did not sign")
        return Snapshot(self.manifest, tiles).within_limit()


def cut(raster: Raster, known: Tiles) -> tuple[Geometry, Tiles]:
    """Tile a map, cell for cell. Tiles equal to those `known` are not packed again.

    SLAM moves a growing map's origin by any amount. The whole cells of that go into the tiles'
    places and the rest into `corner`, so a wall stays in its tile and the map is not resampled.
    """
    resolution, turn = raster.resolution, Pose(yaw=raster.origin.yaw)
    x, y = turn.inverse().apply(raster.origin.x, raster.origin.y)
    if not max(abs(x), abs(y)) < resolution * limits.CELL_INDEX / 2:
        raise InputError("its origin is too far from its frame's")
    row, col = (math.floor(metres / resolution + 0.5 + EDGE) for metres in (y, x))
    rest = Pose(round(x - col * resolution, 5), round(y - row * resolution, 5))
    grid, tiles = Grid.at(row, col, raster.levels), {}
    for r in range(row // SIDE, (row + grid.box.height - 1) // SIDE + 1):
        for c in range(col // SIDE, (col + grid.box.width - 1) // SIDE + 1):
            cells = grid.on(Box(r * SIDE, c * SIDE, SIDE, SIDE)).cells
            if cells.max() >= 0:
                kinds = ((cells >= 0).view(np.uint8) + (cells >= WALL)).reshape(-1, 4, SIDE)
                raw = np.bitwise_or.reduce(kinds << _SHIFTS, axis=1).tobytes()
                tiles[r, c] = Tile.of(raw, known.get((r, c)))
    return Geometry(resolution, turn.compose(rest)), tiles


def root_of(digests: Mapping[Place, bytes]) -> bytes:
    """The hash of a map: of each tile's place and digest, in order."""
    entries = (_PLACE.pack(*place) + digests[place] for place in sorted(digests))
    return hashlib.blake2b(b"".join(entries), digest_size=DIGEST).digest()


def inflate(packed: bytes | memoryview) -> bytes:
    """A tile's two bits a cell."""
    inflater = zlib.decompressobj(wbits=-15)
    try:
        raw = inflater.decompress(packed, _RAW + 1) if len(packed) <= _RAW + 64 else b""
    except zlib.error:
        raw = b""
    if len(raw) != _RAW or not inflater.eof or inflater.unused_data:
        raise FrameError("a damaged tile")
    return raw


def _box_of(tiles: Tiles) -> Box:
    return Box.enclosing(Box(*place, 1, 1) for place in tiles)


def _deflate(raw: bytes) -> bytes:
    # On the Intel log, four rows to a byte is 28% smaller than a byte a cell, and run lengths
    # come within 2% of the best search at a fifth of the time.
    deflater = zlib.compressobj(6, wbits=-15, strategy=zlib.Z_RLE)
    return deflater.compress(raw) + deflater.flush()


def _xor(one: bytes, other: bytes) -> bytes:
    return (np.frombuffer(one, np.uint8) ^ np.frombuffer(other, np.uint8)).tobytes()


def _packed_names(geometry: Geometry) -> bytes:
    """The run and the floor follow a zero byte. An earlier release reads all as one name."""
    more = b"\0" + _RUN.pack(geometry.run) + geometry.floor.encode() if geometry.run else b""
    if len(data := geometry.frame.encode() + more) > MAX_FRAME_NAME:
        raise FrameError(f"a map whose frame's name is over {MAX_FRAME_NAME - len(more)} bytes")
    return data


def _names_in(data: bytes) -> tuple[str, int, str]:
    frame, zero, more = data.partition(b"\0")
    reader = Reader(more)
    (run,) = reader.unpack(_RUN) if zero else (0,)
    return frame.decode(errors="replace"), run, label_in(bytes(reader.rest()))


def _check(geometry: Geometry, box: Box) -> None:
    resolution, (x, y, yaw), *_ = geometry
    if not FINEST <= resolution <= COARSEST:
        raise FrameError(f"a map whose cells are not from {FINEST:g} to {COARSEST:g} m")
    if not (math.hypot(x, y) <= resolution and abs(yaw) <= math.tau):
        raise FrameError("a map whose corner is out of place")
    if max(abs(box.row), abs(box.col)) * SIDE > limits.CELL_INDEX:
        raise FrameError("a map too far from its frame's origin")
    side = max(box.shape)
    # A map of any size may lie across the edge between two tiles.
    if side > MAX_SIDE or (side - 2) * SIDE * resolution > MAX_METRES:
        raise FrameError(f"a map over {MAX_SIDE * SIDE:,} cells or {MAX_METRES:g} m along a side")

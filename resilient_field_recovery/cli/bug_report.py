"""The file that `status --report` writes and `merge` replays. See docs/formats.md."""

import json
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from ..files import MARK, atomic, read_yaml, write_yaml
from ..grid.cells import to_values
from ..grid.mapfile import Map, save_map
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..merging.merger import DOORS
from ..merging.saved import raster_of, require_few
from ..wire.fields import FrameError
from ..wire.inquiry import MAX_CELLS, plain, typed

VERSION = 1
_INDEX = "report.json"
_MAX_INDEX = 2**26  # bytes


class Replay(NamedTuple):
    """The maps that a robot held, its own first, and how it merged them."""

    robot: str
    maps: list[str]  # their names; the first is the file maps/0.yaml
    start_poses: dict[str, Pose]
    rigid: bool
    doors: str
    keep_walls: list[str]


def write_report(
    path: Path,
    contents: Mapping[str, object],
    replay: Replay,
    rasters: Mapping[str, Raster],
    files: Mapping[str, bytes],
) -> None:
    """The `rasters` go into it as Nav2 maps, by these names."""
    index = {"version": VERSION, **contents, "replay": replay}
    with (
        tempfile.TemporaryDirectory() as folder,
        atomic(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr("README.txt", f"{MARK}. It holds no private key.\n", zipfile.ZIP_STORED)
        archive.writestr(_INDEX, json.dumps(plain(index), indent=1))
        for name in filter(files.get, files):
            archive.writestr(name, files[name])
        for name, one in rasters.items():
            saved = Map(to_values(one.levels), one.resolution, one.origin)
            save_map(Path(folder, f"{name}.yaml"), saved)
        for made in sorted(Path(folder).iterdir()):
            archive.write(made, f"maps/{made.name}")


def is_report(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def read_report(path: Path) -> tuple[Replay, dict[str, Raster]]:
    try:
        with zipfile.ZipFile(path) as archive:
            index = dict(json.loads(_member(archive, _INDEX, _MAX_INDEX)))
            if index.get("version") != VERSION:
                raise InputError(f"its format version is unknown; this release reads {VERSION}")
            replay: Replay = typed(index.get("replay"), Replay)
            require_few(len(replay.maps))
            if replay.doors not in DOORS:
                raise FrameError(replay.doors)
            if not replay.maps:
                raise InputError("it has no maps, since no robot gave any when it was written")
            maps: dict[str, Raster] = {}
            for number, name in enumerate(replay.maps):
                maps[name] = _map(archive, number, name)
                cells = sum(one.levels.size for one in maps.values())
                limits.require(cells, MAX_CELLS, "cells in all its maps")
            return replay, maps
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, TypeError, ValueError):
        raise InputError(f"{path} is damaged, or is not from 'status --report'") from None


def _member(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    if name not in archive.namelist():
        raise FrameError(name)
    with archive.open(name) as file:
        data = file.read(most + 1)
    limits.require(len(data), most, f"bytes in {name}")
    return data


def _map(archive: zipfile.ZipFile, number: int, name: str) -> Raster:
    """Its header is given this image, since a stranger's could name any file on this computer."""
    with tempfile.TemporaryDirectory() as folder:
        header, image = Path(folder, "map.yaml"), Path(folder, "map.pgm")
        image.write_bytes(_member(archive, f"maps/{number}.pgm", limits.MAP_CELLS + 100))
        header.write_bytes(_member(archive, f"maps/{number}.yaml", limits.YAML_BYTES))
        write_yaml(header, read_yaml(header) | {"image": image.name})
        return raster_of(header, name)

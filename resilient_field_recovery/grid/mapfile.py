"""Nav2 map files: a YAML file and an image, read and written by the map server's rules."""

import hashlib
import io
import itertools
import logging
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np
from PIL import Image

from .. import limits
from ..errors import InputError
from ..files import atomic, beside, read_bytes, read_yaml, same_file, user_path, vacant, write_yaml
from ..settings import build, declared, setting
from .cells import UNKNOWN, Array, to_levels, to_values
from .shades import read_shades

_log = logging.getLogger(__name__)

_FREE_SHADE, _UNKNOWN_SHADE = 254, 205
_SPARE = re.compile(r"(.*)\.[0-9a-f]{12}\.pgm", re.DOTALL)
_LONGEST_STEM = 238  # bytes that leave room for a spare's ending in a file name of 255


@dataclass(frozen=True, eq=False)
class Map:
    """`values`: 0 free, 255 occupied, NaN unknown; row 0 is the lowest y. `origin`: x, y, yaw."""

    values: Array
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class _Header:
    image: str = setting("", "the image file")
    resolution: float = setting(0.0, "metres a cell", 1e-6, 1e6)
    origin: tuple[float, ...] = setting((), "x, y and yaw of the lowest left cell", length=3)
    free_thresh: float = setting(0.0, "free at or below this occupancy", 0, 1)
    occupied_thresh: float = setting(0.0, "occupied at or above this occupancy", 0, 1)
    negate: bool = setting(False, "whether white is occupied")
    mode: str = setting("trinary", "how shades are read", choices=("trinary", "scale", "raw"))


def load_map(path: str | os.PathLike[str]) -> Map:
    """Read a Nav2 map, with the result that Nav2's map server gives."""
    return _load(user_path(path), readings=False)


def load_readings(path: str | os.PathLike[str]) -> Map:
    """The same, but what its saver drew as unknown is unknown, whatever `free_thresh` says."""
    return _load(user_path(path), readings=True)


def _load(path: Path, *, readings: bool) -> Map:
    given = {k: v for k, v in read_yaml(path).items() if k in declared(_Header) and v}
    missing = [key for key in declared(_Header) if key not in given and key != "mode"]
    if missing:
        raise InputError(f"{path}: not a whole map file: it lacks {', '.join(missing)}")
    header = build(_Header, given, path)
    if not header.origin:
        raise InputError(f"{path}: origin takes 3 values: [x, y, yaw]")
    image, as_named = _find_image(path, given["image"])
    if not as_named:
        _log.warning("%s: the image %s does not exist; using %s", path, header.image, image)
    shades, opaque = read_shades(image)
    table = _level_of_shade(header)
    if header.mode == "trinary" and table[_UNKNOWN_SHADE] == 0 and (shades == _UNKNOWN_SHADE).any():
        outcome = " (as in Nav2); 0.196 would keep it unknown"
        if readings and shades.max() > _UNKNOWN_SHADE:  # or that grey is all its floor
            table[_UNKNOWN_SHADE], outcome = UNKNOWN, "; in a merge it stays unknown"
        text = "%s: free_thresh %g makes grey 205, the usual shade for unknown, free%s"
        _log.warning(text, path, header.free_thresh, outcome)
    levels = table[shades]
    if opaque is not None and header.mode != "raw":
        levels[~opaque] = UNKNOWN
    x, y, yaw = header.origin
    return Map(to_values(levels[::-1]), header.resolution, (x, y, yaw))


def save_map(path: str | os.PathLike[str], saved: Map) -> None:
    """Write a map that Nav2 loads unchanged: trinary if it is all 0, 255 and NaN, else raw.

    It replaces an earlier map and that map's own image, but no other file.
    """
    path = user_path(path)
    require_map_path(path)
    levels = to_levels(saved.values)[::-1]
    graded = bool(((levels > 0) & (levels < 100)).any())
    shades = levels.view(np.uint8)
    if not graded:
        shades = np.select([levels == 0, levels < 0], [_FREE_SHADE, _UNKNOWN_SHADE], 0)
    picture = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(shades, np.uint8)).save(picture, "PPM")
    image = _image_for(path)
    header = {
        "image": image.name,
        "mode": "raw" if graded else "trinary",
        "resolution": float(saved.resolution),
        "origin": [round(float(number), 9) for number in saved.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    # Two files cannot be replaced at once, and a new image under an old origin is a wrong map.
    # So the YAML points at a spare copy of the new image while the image proper is replaced.
    # A first save goes the same way, or its image could be left with no YAML to own it.
    for target in (_spare_for(path, picture.getvalue()), image):
        with atomic(target) as file:
            file.write(picture.getvalue())
        write_yaml(path, header | {"image": target.name})
    with suppress(OSError, InputError):
        for old in filter(partial(_named_as_spare, path), path.parent.iterdir()):
            if old.is_file() and old == _spare_for(path, read_bytes(old, limits.IMAGE_BYTES)):
                old.unlink()


def require_map_path(path: Path) -> None:
    """Refuse a name under which a map would replace a file that is not a map's."""
    if obstacle := _obstacle(path):
        raise InputError(f"will not replace {obstacle}; move it, or save under another name")


def free_map_path(path: Path, keep: Path | None = None) -> Path:
    """`path` if a map may be saved there, else the first such of NAME-2.yaml, NAME-3.yaml, ...

    None of them replaces the map `keep`, or its image.
    """
    others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    names = itertools.chain([path], others)
    return next(name for name in names if not (_obstacle(name) or replaces(name, keep)))


def replaces(path: Path, other: Path | None) -> bool:
    """Whether a map saved as `path` would replace another, or that one's image."""
    if other is None:
        return False
    return same_file(path, other) or same_file(_image_for(path), image_of(other) or other)


def _obstacle(path: Path) -> str:
    """The file that a map saved as `path` would destroy, if any, and why it is not the map's."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a map's name must end in .yaml")
    image = _image_for(path)
    if not vacant(path):
        old = image_of(path)
        if old is None:
            return f"{path}, which is not a map"
        if same_file(old, image) or _named_as_spare(path, old):  # a save was cut short
            return ""
    return "" if vacant(image) else f"{image}, which is not the image of {path.name}"


def image_of(path: Path) -> Path | None:
    """The image that a file names, if the file is a map's YAML."""
    with suppress(InputError):
        given = read_yaml(path) if os.path.isfile(path) else {}
        if given.keys() >= {"image", "resolution", "origin"} and isinstance(given["image"], str):
            return _find_image(path, given["image"])[0]
    return None


def _image_for(path: Path) -> Path:
    """YAML holds only Unicode, so other bytes of a name become question marks."""
    return path.with_name(path.stem.encode(errors="replace").decode() + ".pgm")


def _spare_for(path: Path, picture: bytes) -> Path:
    stem = _image_for(path).stem
    if len(stem.encode()) > _LONGEST_STEM:
        stem = hashlib.sha256(stem.encode()).hexdigest()
    return path.with_name(f"{stem}.{hashlib.sha256(picture).hexdigest()[:12]}.pgm")


def _named_as_spare(path: Path, image: Path) -> bool:
    found = _SPARE.fullmatch(image.name)
    return found is not None and found[1] == _spare_for(path, b"").name.rsplit(".", 2)[0]


def _find_image(path: Path, name: str) -> tuple[Path, bool]:
    """The image, and whether it is where the YAML says. If not, it lies beside the YAML."""
    for image in (beside(path, name), beside(path, name.strip())):
        if os.path.exists(image):
            return image, True
    nearby = path.parent / PureWindowsPath(name.strip()).name  # splits on either kind of slash
    return (nearby, False) if os.path.isfile(nearby) else (image, True)


def _level_of_shade(header: _Header) -> Array:
    """The level of each of the 256 shades, worked in float32 as Nav2 does."""
    shades = np.arange(256)
    if header.mode == "raw":
        return np.where(shades <= 100, shades, UNKNOWN).astype(np.int8)
    occupancy = shades.astype(np.float32) / np.float32(255)
    if not header.negate:
        occupancy = np.float32(1) - occupancy
    free, occupied = np.float32(header.free_thresh), np.float32(header.occupied_thresh)
    levels = np.full(256, float(UNKNOWN))
    if header.mode == "scale" and free < occupied:
        span = np.float32(header.occupied_thresh - header.free_thresh)
        levels = np.floor((occupancy - free) / span * np.float32(100) + 0.5)
    levels[occupancy >= occupied] = 100
    levels[occupancy <= free] = 0
    return levels.astype(np.int8)

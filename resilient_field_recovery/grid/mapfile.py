"""Nav2 map files: a YAML file and an image, read and written by the map server's rules."""

import hashlib
import io
import logging
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np
from PIL import Image, UnidentifiedImageError

from .. import limits
from ..errors import InputError
from ..files import atomic, beside, read_bytes, read_yaml, write_yaml
from ..settings import build, declared, setting
from .cells import UNKNOWN, Array, to_levels, to_values

_log = logging.getLogger(__name__)

_FREE_SHADE, _UNKNOWN_SHADE = 254, 205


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
    path = Path(os.path.expanduser(path))
    given = {k: v for k, v in read_yaml(path).items() if k in declared(_Header) and v}
    missing = [key for key in declared(_Header) if key not in given and key != "mode"]
    if missing:
        raise InputError(f"{path}: not a whole map file: it lacks {', '.join(missing)}")
    header = build(_Header, given, path)
    if not header.origin:
        raise InputError(f"{path}: origin takes 3 values: [x, y, yaw]")
    shades, opaque = _read_image(_find_image(path, header.image))
    table = _level_of_shade(header)
    if header.mode == "trinary" and table[_UNKNOWN_SHADE] == 0 and (shades == _UNKNOWN_SHADE).any():
        _log.warning(
            "%s: free_thresh %g makes grey 205, the usual shade for unknown, free (as in Nav2); "
            "0.196 would keep it unknown",
            path,
            header.free_thresh,
        )
    levels = table[shades]
    if opaque is not None and header.mode != "raw":
        levels[~opaque] = UNKNOWN
    x, y, yaw = header.origin
    return Map(to_values(levels[::-1]), header.resolution, (x, y, yaw))


def save_map(path: str | os.PathLike[str], saved: Map) -> None:
    """Write a map that Nav2 loads unchanged: trinary if it is all 0, 255 and NaN, else raw."""
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a map's name must end in .yaml")
    levels = to_levels(saved.values)[::-1]
    graded = bool(((levels > 0) & (levels < 100)).any())
    shades = levels.view(np.uint8)
    if not graded:
        shades = np.select([levels == 0, levels < 0], [_FREE_SHADE, _UNKNOWN_SHADE], 0)
    picture = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(shades, np.uint8)).save(picture, "PPM")
    image = path.with_suffix(".pgm")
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
    spare = path.with_suffix(f".{hashlib.sha256(picture.getvalue()).hexdigest()[:12]}.pgm")
    for target in (spare, image) if path.exists() else (image,):
        with atomic(target) as file:
            file.write(picture.getvalue())
        write_yaml(path, header | {"image": target.name})
    for old in path.parent.iterdir():
        if re.fullmatch(re.escape(path.stem) + r"\.[0-9a-f]{12}\.pgm", old.name):
            old.unlink(missing_ok=True)


def _find_image(path: Path, name: str) -> Path:
    image = beside(path, name)
    nearby = path.parent / PureWindowsPath(name).name  # splits on either kind of slash
    if os.path.exists(image) or not os.path.isfile(nearby):
        return image
    _log.warning("%s: the image %s does not exist; using %s", path, name, nearby)
    return nearby


def _read_image(path: Path) -> tuple[Array, Array | None]:
    """The 8-bit luma of each pixel and, if the image has transparency, which are fully opaque."""
    data = read_bytes(path, limits.IMAGE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(data), formats=("PPM", "PNG", "BMP", "JPEG", "TIFF"))
        limits.require(image.width * image.height, limits.MAP_CELLS, f"{path}: cells in the map")
        if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
            deep = np.asarray(image).astype(np.uint32)
            clear = image.info.get("transparency")
            shades = ((deep + 128) // 257).clip(0, 255).astype(np.uint8)
            return shades, None if clear is None else deep != clear
        if "A" in image.getbands() or "transparency" in image.info:
            colour = image.convert("RGBA")
            return np.asarray(colour.convert("L")), np.asarray(colour.getchannel("A")) == 255
        return np.asarray(image.convert("L")), None
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path}: more cells than the limit of {limits.MAP_CELLS:,}") from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: not a PGM, PNG or BMP image") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the image is damaged or cut short ({error})") from None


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

"""A map's image as shades of grey, whatever its format and depth."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from .. import limits
from ..errors import InputError
from ..files import read_bytes
from .cells import Array

_SMALLER = "crop the image, or shrink it and raise `resolution` to match"
_FORMATS = "PPM", "PNG", "BMP", "JPEG", "TIFF"
_COMMENT = rb"#[^\r\n]*[\r\n]"
# A PGM or PPM starts with its kind, width, height and the value of white.
_NETPBM = re.compile(rb"P([2356])" + 3 * rb"(?:\s|%b)+(\d{1,10})" % ((_COMMENT,) * 3) + rb"\s")
_HEADER_BYTES = 2**16
_TEXT_BYTES = 32  # read for each value of an image that is text; writers use 2 to 7


def read_shades(path: Path) -> tuple[Array, Array | None]:
    """The 8-bit luma of each pixel and, if the image has transparency, which are fully opaque."""
    data = read_bytes(path, limits.IMAGE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = _unusual_netpbm(data, path) or Image.open(io.BytesIO(data), formats=_FORMATS)
        _require_cells(image.width * image.height, path)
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
        raise InputError(
            f"{path}: more cells than the limit of {limits.MAP_CELLS:,}; {_SMALLER}"
        ) from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: not a PGM, PNG or BMP image") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the image is damaged or cut short ({error})") from None


def _require_cells(count: int, path: Path) -> None:
    limits.require(count, limits.MAP_CELLS, f"{path}: cells in the map", _SMALLER)


def _unusual_netpbm(data: bytes, path: Path) -> Image.Image | None:
    """A PGM or PPM that is text, or whose white is not 255.

    Ubuntu 22.04's Pillow 9.0 refuses the first kind, and reads the second as too dark.
    """
    header = _NETPBM.match(data, 0, _HEADER_BYTES)
    if not header:
        return None
    kind, width, height, white = map(int, header.groups())
    if kind > 3 and white == 255:
        return None
    _require_cells(width * height, path)
    shape = (height, width, 3) if kind % 3 == 0 else (height, width)
    count, start = int(np.prod(shape)), header.end()
    if not count or not 0 < white < 2**16:
        raise ValueError("its header is impossible")
    values: Array
    if kind > 3:
        values = np.frombuffer(data, ">u2" if white > 255 else "u1", count, start)
    else:
        text = re.sub(_COMMENT, b" ", data[start : start + _HEADER_BYTES + _TEXT_BYTES * count])
        digits = re.split(rb"[^\d\s]", text, maxsplit=1)[0].strip()
        values = np.fromstring(digits, np.float32, sep=" ")[:count]
    if len(values) < count or values.max() > white:
        raise ValueError("values are missing, or whiter than white")
    shades = np.rint(np.arange(white + 1) / white * 255).astype(np.uint8)
    return Image.fromarray(shades[values.astype(np.uint16)].reshape(shape))

"""The picture of a merge: the merged map, and each map's walls on it in a colour of its own."""

import colorsys
import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from ..files import MARK, atomic
from ..fusion.merge import Merged
from ..grid.cells import WALL, Array
from ..grid.pose import Pose
from ..grid.resample import Raster

_SIDE = 1200  # pixels along the longer side of the map
_LINE = 22  # pixels for a line of the key
# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS = "0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9"
_UNKNOWN, _FREE = 225, 255


def draw(path: Path, whole: Raster, rasters: dict[str, Raster], merged: Merged) -> None:
    """Write the picture, with a key that also names the maps that were left out."""
    scale = _SIDE / max(whole.levels.shape)
    height, width = (max(1, round(side * scale)) for side in whole.levels.shape)
    shades = np.where(whole.levels < 0, np.uint8(_UNKNOWN), np.uint8(_FREE))
    pixels = np.array(Image.fromarray(shades).resize((width, height)).convert("RGB"))
    shown = np.zeros((height, width), np.uint8)
    rng = np.random.default_rng(0)
    for index, (name, raster) in enumerate(rasters.items()):
        if name in merged.poses:
            pose = whole.origin.inverse().compose(merged.poses[name]).compose(raster.origin)
            rows, cols = _wall_pixels(raster, pose, whole.resolution / scale, (height, width))
            # Where walls coincide, each map gets an even share of the pixels.
            shown[rows, cols] += 1
            mine = rng.random(rows.size) * shown[rows, cols] < 1
            pixels[rows[mine], cols[mine]] = _colour(index)

    picture = Image.new("RGB", (max(width, 700), height + _LINE * (len(rasters) + 2)), "white")
    picture.paste(Image.fromarray(pixels[::-1]))
    pen, font = ImageDraw.Draw(picture), _font()
    pixel = whole.resolution / scale
    metres = 10 ** math.floor(math.log10(300 * pixel))
    pen.line([(10, height + _LINE * 0.7), (10 + metres / pixel, height + _LINE * 0.7)], "black", 3)
    pen.text((18 + metres / pixel, height + 6), f"{metres:g} m", "black", font)
    for index, name in enumerate(rasters):
        top = height + _LINE * (index + 1.5)
        state = "" if name in merged.used else " (not used)"
        if name in merged.flagged:
            state = " (flagged, and not used)"
        if name in merged.poses:
            pen.rectangle((10, top + 2, 34, top + 14), _colour(index))
        else:
            state = " (left out)"
        pen.text((42, top), name[-90:].encode("ascii", "replace").decode() + state, "black", font)
    mark = PngImagePlugin.PngInfo()
    mark.add_text("Software", MARK)
    with atomic(path) as file:
        picture.save(file, "PNG", pnginfo=mark)


def _wall_pixels(
    raster: Raster, pose: Pose, pixel: float, shape: tuple[int, int]
) -> tuple[Array, ...]:
    """The rows and columns of the pixels that a map's walls cover."""
    covered = np.zeros(shape, bool)
    rows, cols = np.nonzero(raster.levels >= WALL)
    count = min(math.ceil(1.5 * raster.resolution / pixel), 40)
    offsets = (np.arange(count) + 0.5) / count
    for up in offsets:
        for right in offsets:
            x, y = pose.apply((cols + right) * raster.resolution, (rows + up) * raster.resolution)
            inside = (x >= 0) & (x / pixel < shape[1]) & (y >= 0) & (y / pixel < shape[0])
            covered[(y[inside] / pixel).astype(np.intp), (x[inside] / pixel).astype(np.intp)] = True
    return np.nonzero(covered)


def _colour(index: int) -> tuple[int, ...]:
    if index < len(_COLOURS):
        return tuple(bytes.fromhex(_COLOURS[index]))
    return tuple(round(255 * part) for part in colorsys.hsv_to_rgb(index * 0.382 % 1, 0.9, 0.6))


def _font() -> ImageFont.ImageFont | ImageFont.FreeTypeFont:
    try:
        return ImageFont.load_default(14)
    except (TypeError, ImportError):  # Pillow before 10.1 has one size
        return ImageFont.load_default()

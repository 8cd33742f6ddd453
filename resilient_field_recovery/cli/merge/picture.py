"""The picture of a merge: the merged map, and each map's walls on it in a colour of its own."""

import colorsys
import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from ...files import MARK
from ...grid.cells import WALL, Array
from ...grid.pose import Pose
from ...grid.resample import Raster, box_around
from ...grid.warp import Warp, moved
from ...merging.merged import Merged

_SIDE = 1200  # pixels along the longer side of the map
_LINE = 22  # pixels for a line of the key, and for the margin
_TILE = 300  # pixels for one map in the key
# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS = "0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9"
_UNKNOWN, _FREE, _MARKS = 225, 255, "black"


def draw(merged: Merged, erased: Sequence[Sequence[float]]) -> bytes:
    """The picture as a PNG file. Its key shows every map as it was saved, also those left out."""
    rasters = {name: run.raster for name, run in merged.maps.items()}
    overlay, pixel = _overlay(merged.raster, rasters, merged)
    _mark(overlay, pixel, merged, erased)
    across, low = _SIDE // _TILE, overlay.height + 3 * _LINE
    size = _SIDE + 2 * _LINE, low + _TILE * math.ceil(len(rasters) / across)
    picture = Image.new("RGB", size, "white")
    picture.paste(overlay, (_LINE, _LINE))
    pen, font = ImageDraw.Draw(picture), _font()
    metres = 10 ** math.floor(math.log10(300 * pixel))
    pen.line([(_LINE, low - _LINE), (_LINE + metres / pixel, low - _LINE)], "black", 3)
    pen.text((_LINE + 8 + metres / pixel, low - _LINE - 9), f"{metres:g} m", "black", font)
    notes = ["ring: a door that is shut in some maps"] * bool(merged.doors)
    notes += ["cross: a wall that was outvoted and erased"] * bool(erased)
    pen.text((_SIDE // 3, low - _LINE - 9), "      ".join(notes), _MARKS, font)
    for index, (name, raster) in enumerate(rasters.items()):
        left, top = _LINE + _TILE * (index % across), low + _TILE * (index // across)
        state = (
            "used" if name in merged.used else "not used" if name in merged.poses else "left out"
        )
        state += ", tentative" * (merged.maps[name].key in merged.tentative)
        label = name[-30:].encode("ascii", "replace").decode()
        pen.text((left, top), label, _colour(index), font)
        pen.text(
            (left, top + _LINE), "flagged, " * (name in merged.distrusted) + state, "black", font
        )
        picture.paste(_colour(index), (left, top + 2 * _LINE), _small(raster, _TILE - 3 * _LINE))
    mark = PngImagePlugin.PngInfo()
    mark.add_text("Software", MARK)
    picture.save(file := io.BytesIO(), "PNG", pnginfo=mark, compress_level=2)
    return file.getvalue()


def _mark(
    overlay: Image.Image, pixel: float, merged: Merged, erased: Sequence[Sequence[float]]
) -> None:
    pen, back = ImageDraw.Draw(overlay), merged.raster.origin.inverse()

    def square(x: float, y: float, half: float) -> tuple[float, float, float, float]:
        x, y = back.apply(x, y)
        x, y = x / pixel, overlay.height - y / pixel
        return x - half, y - half, x + half, y + half

    for door in merged.doors:
        pen.ellipse(square(door.x, door.y, 6 + door.width / 2 / pixel), None, _MARKS, 3)
    for x, y, x_end, y_end in erased:
        left, top, right, bottom = square((x + x_end) / 2, (y + y_end) / 2, 8)
        pen.line([left, top, right, bottom], _MARKS, 3)
        pen.line([left, bottom, right, top], _MARKS, 3)


def _small(raster: Raster, side: int) -> Image.Image:
    """A map's walls as a mask, turned as in its own frame."""
    part = raster.known_part()
    part = Raster(part.levels, 1.0, Pose(yaw=part.origin.yaw))
    box = box_around(part, 1.0)
    warp = Warp(Pose(-box.col, -box.row))
    mask = np.zeros((side, side), np.uint8)
    mask[_wall_pixels(part, warp, max(*box.shape, 1) / side, (side, side))] = 255
    return Image.fromarray(mask[::-1])


def _overlay(
    whole: Raster, rasters: dict[str, Raster], merged: Merged
) -> tuple[Image.Image, float]:
    """The merged map with the walls of each placed map on it, and the metres in a pixel."""
    scale = _SIDE / max(whole.levels.shape)
    height, width = (max(1, round(side * scale)) for side in whole.levels.shape)
    shades = np.where(whole.levels < 0, np.uint8(_UNKNOWN), np.uint8(_FREE))
    pixels = np.array(Image.fromarray(shades).resize((width, height)).convert("RGB"))
    shown = np.zeros((height, width), np.uint8)
    rng = np.random.default_rng(0)
    for index, (name, raster) in enumerate(rasters.items()):
        if name in merged.poses:
            warp = merged.warps[name].seen_from(whole.origin)
            rows, cols = _wall_pixels(raster, warp, whole.resolution / scale, (height, width))
            # Where walls coincide, each map gets an even share of the pixels.
            shown[rows, cols] += 1
            mine = rng.random(rows.size) * shown[rows, cols] < 1
            pixels[rows[mine], cols[mine]] = _colour(index)
    return Image.fromarray(pixels[::-1]), whole.resolution / scale


def _wall_pixels(
    raster: Raster, warp: Warp, pixel: float, shape: tuple[int, int]
) -> tuple[Array, ...]:
    """The rows and columns of the pixels that a map's walls cover."""
    covered = np.zeros(shape, bool)
    rows, cols = np.nonzero(raster.levels >= WALL)
    count = min(math.ceil(1.5 * raster.resolution / pixel), 40)
    offsets = (np.arange(count) + 0.5) / count
    corners = moved(raster.origin, (cols + 1j * rows) * raster.resolution)
    places, side = (
        warp.apply(corners),
        raster.resolution * np.exp(1j * (warp.pose.yaw + raster.origin.yaw)),
    )
    for up in offsets:
        for right in offsets:
            x, y = (spots := places + complex(right, up) * side).real, spots.imag
            inside = (x >= 0) & (x / pixel < shape[1]) & (y >= 0) & (y / pixel < shape[0])
            covered[(y[inside] / pixel).astype(np.intp), (x[inside] / pixel).astype(np.intp)] = True
    return np.nonzero(covered)


def _colour(index: int) -> tuple[int, ...]:
    if index < len(_COLOURS):
        return tuple(bytes.fromhex(_COLOURS[index]))
    return tuple(round(255 * part) for part in colorsys.hsv_to_rgb(index * 0.382 % 1, 0.9, 0.6))


def _font() -> ImageFont.ImageFont | ImageFont.FreeTypeFont:
    try:
        return ImageFont.load_default(17)
    except (TypeError, ImportError):  # Pillow before 10.1 has one size
        return ImageFont.load_default()

"""A moving run as an animated GIF: the team's map, its robots and their links."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from ..files import MARK, atomic
from .figures import COMPROMISED, FLAGGED, HONEST, UNKNOWN
from .outcome import Outcome, Shot

_SIDE, _CAPTION = 720, 22  # pixels
_RESAMPLING: Any = getattr(Image, "Resampling", Image)  # Pillow has had these two since 9.1
_DITHER: Any = getattr(Image, "Dither", Image)
_COLOURS = np.array(
    [(round(255 - 2.55 * level),) * 3 for level in range(101)] + [ImageColor.getrgb(UNKNOWN)],
    np.uint8,
)


def save_animation(outcome: Outcome, path: Path) -> None:
    save_gif([_draw(shot, outcome) for shot in outcome.film], 120, path)


def save_gif(pictures: Sequence[Image.Image], milliseconds: int | list[int], path: Path) -> None:
    """An endless loop, marked as ours so that a later run may replace it."""
    first, *rest = pictures
    with atomic(path) as file:
        first.save(
            file,
            "GIF",
            save_all=True,
            append_images=rest,
            duration=milliseconds,
            loop=0,
            comment=MARK.encode(),
        )


def _draw(shot: Shot, outcome: Outcome) -> Image.Image:
    height, width = shot.levels.shape
    scale = _SIDE / max(height, width)
    size = max(1, round(width * scale)), max(1, round(height * scale))
    picture = Image.new("RGB", (max(size[0], 480), size[1] + _CAPTION), "white")
    resampling = _RESAMPLING.NEAREST if scale >= 1 else _RESAMPLING.BOX
    picture.paste(Image.fromarray(_COLOURS[shot.levels[::-1]]).resize(size, resampling))
    pen = ImageDraw.Draw(picture)
    points = [((col + 0.5) * scale, (height - row - 0.5) * scale) for row, col in shot.positions]
    for one, other in shot.edges:
        pen.line([points[one], points[other]], "#b5d3ea")
    for robot, (x, y) in enumerate(points):
        colour = COMPROMISED if outcome.team.world.compromised[robot] else HONEST
        pen.ellipse((x - 5, y - 5, x + 5, y + 5), colour)
        if robot in shot.flagged:
            pen.ellipse((x - 10, y - 10, x + 10, y + 10), outline=FLAGGED, width=3)
    key = "blue: honest   red: compromised   ring: flagged"
    pen.text((6, size[1] + 5), f"round {shot.round}     {key}", "black")
    return picture.quantize(64, dither=_DITHER.NONE)

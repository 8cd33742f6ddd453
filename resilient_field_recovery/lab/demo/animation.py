"""The demonstration as an animated GIF: what each robot tells, and what one robot makes of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from ...grid.pose import Pose
from ...grid.resample import Raster
from ..animation import save_gif
from ..figures import COMPROMISED, HONEST, UNKNOWN
from .run import LIAR, LIES_FROM, WATCHED, Moment

_SHADES = ListedColormap([UNKNOWN, "white", "black"])
_WAITING = "#666666"
_MILLISECONDS, _LAST = 350, 4000


def save_demo(moments: Sequence[Moment], path: Path) -> None:
    pictures = [_drawn(moment, moments[-1]) for moment in moments]
    # One palette for all, so that a frame need hold only what has changed.
    sample = np.concatenate([np.asarray(pictures[0]), np.asarray(pictures[-1])])
    palette = Image.fromarray(sample).quantize(24, 2)
    frames = [picture.quantize(palette=palette, dither=0) for picture in pictures]  # type: ignore[arg-type]
    save_gif(frames, [_MILLISECONDS] * (len(frames) - 1) + [_LAST], path)


def _drawn(moment: Moment, last: Moment) -> Image.Image:
    figure = Figure(figsize=(9.6, 4.8), dpi=100)
    canvas = FigureCanvasAgg(figure)
    figure.text(0.2, 0.95, "Each robot's SLAM map, in its own frame", ha="center", size=12)
    heading = f"Robot {WATCHED}'s team_map after {moment.seconds:.0f} s"
    figure.text(0.7, 0.95, heading, ha="center", size=12, weight="bold")
    whole = figure.add_axes((0.41, 0.02, 0.58, 0.9))
    _show(whole, moment.merged.raster, last.merged.raster)
    for index, (name, raster) in enumerate(moment.maps.items()):
        axes = figure.add_axes((0.01 + 0.195 * (index % 2), 0.47 - 0.45 * (index // 2), 0.19, 0.39))
        _show(axes, raster, last.maps[name])
        text, colour = _standing(name, moment)
        lying = name == LIAR and moment.seconds >= LIES_FROM
        axes.set_title(f"{name}{' lies' * lying}: {text}", color=colour, size=11, pad=4)
        _mark(axes, moment.robots[name], colour)
        if name in moment.merged.poses:
            _mark(whole, moment.merged.poses[name].compose(moment.robots[name]), colour, name)
    canvas.draw()  # type: ignore[no-untyped-call]
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]


def _standing(name: str, moment: Moment) -> tuple[str, str]:
    merged = moment.merged
    if name in merged.distrusted:
        return "left out", COMPROMISED
    if name in merged.doubts:
        return "in dispute", COMPROMISED
    if name not in merged.poses:
        return "not placed yet", _WAITING
    return "own map" if name == WATCHED else "placed", HONEST


def _extent(raster: Raster) -> tuple[float, float, float, float]:
    (x, y, _), (height, width) = raster.origin, raster.levels.shape
    return x, x + width * raster.resolution, y, y + height * raster.resolution


def _show(axes: Any, raster: Raster, last: Raster) -> None:
    """In the view that the last map needs."""
    left, right, bottom, top = _extent(last.known_part())
    axes.imshow(
        np.sign(raster.levels),
        _SHADES,
        vmin=-1,
        vmax=1,
        origin="lower",
        extent=_extent(raster),
        interpolation="antialiased",
        interpolation_stage="rgba",
    )
    axes.set(xticks=[], yticks=[], facecolor=UNKNOWN, adjustable="datalim")
    axes.ignore_existing_data_limits = True
    axes.update_datalim([(left - 0.5, bottom - 0.5), (right + 0.5, top + 0.5)])
    axes.autoscale()
    for spine in axes.spines.values():
        spine.set_visible(False)


def _mark(axes: Any, pose: Pose, colour: str, name: str = "") -> None:
    axes.plot(pose.x, pose.y, "o", color=colour, markersize=15 if name else 5)
    axes.text(pose.x, pose.y, name, color="white", ha="center", va="center", weight="bold")

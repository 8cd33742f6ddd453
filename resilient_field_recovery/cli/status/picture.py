"""A robot's team map as a picture, with the robots and the named places on it."""

import io
import math
import warnings
from collections.abc import Collection

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from ...files import MARK
from ...grid.cells import WALL
from ...grid.resample import Raster
from ...team_map.status import MapView

_PIXELS = 900  # along the map's longer side, at least
_SHADES = ListedColormap(["#d9d9d9", "white", "black"])  # unknown, floor, wall
_ROBOT, _DISTRUSTED, _PLACE = "#0072b2", "#d55e00", "#007a58"  # which the colour-blind tell apart
_LABELS = 500


def draw(view: MapView, raster: Raster, robot: str, distrusted: Collection[str]) -> bytes:
    """As a PNG file. `raster` is the known part of the view's."""
    corners = raster.spread(2)
    wide, high = np.ptp(corners.real), np.ptp(corners.imag)
    scale = 10 / max(wide, high)
    figure = Figure((max(wide * scale, 5) + 1, max(high * scale, 2) + 1), 120, layout="constrained")
    axes = figure.add_subplot(title=f"The team's map on {robot}", xlabel="x, m", ylabel="y, m")
    axes.set_facecolor(_SHADES(0))

    # A pixel shows a wall if any of its cells has one.
    cells, step = raster.levels, math.ceil(max(raster.levels.shape) / _PIXELS)
    for axis in 0, 1:
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], step), axis)
    height, width = np.multiply(cells.shape, step * raster.resolution)
    x, y, yaw = raster.origin
    axes.imshow(
        (cells >= 0).astype(int) + (cells >= WALL),
        cmap=_SHADES,
        vmin=0,
        vmax=2,
        origin="lower",
        extent=(0, width, 0, height),
        interpolation="nearest",
        transform=Affine2D().rotate(yaw).translate(x, y) + axes.transData,
    )
    axes.set_xlim(corners.real.min(), corners.real.max())
    axes.set_ylim(corners.imag.min(), corners.imag.max())

    def label(text: str, x: float, y: float, colour: str, above: bool) -> None:
        axes.annotate(
            text[:60].replace("$", r"\$"),
            (x, y),
            (0, 19 if above else -19),
            textcoords="offset points",
            ha="center",
            color=colour,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )

    for name, (x, y, _) in list(view.places.items())[:_LABELS]:
        axes.plot(x, y, "D", color=_PLACE, markersize=7)
        label(name, x, y, _PLACE, above=False)
    for name, (x, y, yaw) in list(view.robots.items())[:_LABELS]:
        colour, nose = _DISTRUSTED if name in distrusted else _ROBOT, 0.2 / scale
        axes.plot(x, y, "o", color=colour, markersize=11)
        axes.plot([x, x + nose * math.cos(yaw)], [y, y + nose * math.sin(yaw)], color=colour, lw=2)
        label(name + " (distrusted)" * (name in distrusted), x, y, colour, above=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of letters that the font lacks
        figure.savefig(file := io.BytesIO(), format="png", metadata={"Software": MARK})
    return file.getvalue()

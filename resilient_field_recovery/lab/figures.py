"""The paper's three figures, the recovery, and the picture of `check`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import __version_info__ as _MATPLOTLIB
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..estimators.vote.tally import maximum_of
from ..files import MARK, atomic
from ..grid.cells import OCCUPIED, Array
from ..grid.compare import worst_values
from .analysis.verdict import Verdict
from .outcome import Outcome
from .world import World

HONEST, COMPROMISED, FLAGGED, UNKNOWN = "#1f77b4", "#d62728", "#ff9f1c", "#c9d8d3"
_SHADES = colormaps["gray_r"].with_extremes(bad=UNKNOWN)
_TIGHTEST: Any = "compressed" if _MATPLOTLIB >= (3, 6) else "constrained"


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as file:
        figure.savefig(
            file, format="png", dpi=110, bbox_inches="tight", metadata={"Software": MARK}
        )


def _panels(world: World, count: int, width: float = 5.0) -> tuple[Figure, Any]:
    height = width * float(np.clip(world.truth.box.height / world.truth.box.width, 0.4, 1.5))
    figure = Figure((width * count + 0.8, height + 0.9), layout=_TIGHTEST)
    axes = figure.subplots(1, count, squeeze=False, sharey=True)[0]
    axes[0].set_ylabel("row")
    return figure, axes


def _show(axis: Any, values: Array, title: str) -> Any:
    axis.set(title=title, xlabel="column")
    return axis.imshow(values, _SHADES, vmin=0, vmax=OCCUPIED, origin="lower")


def _robots(axis: Any, world: World, *, links: bool, flagged: Sequence[int] = ()) -> None:
    points = world.positions[:, ::-1]
    size = float(np.clip(6000 / world.robots, 1, 40))
    if links:
        axis.add_collection(
            LineCollection(list(points[world.edges]), colors=HONEST, lw=0.5, alpha=0.5)
        )
    axis.scatter(*points[~world.compromised].T, size / 2, HONEST, label="honest", zorder=2)
    axis.scatter(
        *points[world.compromised].T, size, COMPROMISED, marker="D", label="compromised", zorder=3
    )
    if flagged:
        ring = {"facecolors": "none", "edgecolors": FLAGGED, "zorder": 4, "label": "flagged"}
        axis.scatter(*points[list(flagged)].T, 4 * size, **ring)


def _legend(axis: Any, **options: Any) -> None:
    axis.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncol=3, frameon=False, **options)


def mesh(outcome: Outcome) -> Figure:
    """The paper's figure 1: the robots and their links, and the field."""
    world = outcome.team.world
    figure, (left, right) = _panels(world, 2)
    title = f"{world.robots} robots, {world.compromised.sum()} compromised"
    _show(left, outcome.truth.cells, title).set_alpha(0.3)
    _robots(left, world, links=True)
    _legend(left)
    figure.colorbar(_show(right, outcome.truth.cells, "The field"), label="0 free, 255 occupied")
    return figure


def error(runs: Sequence[Outcome]) -> Figure:
    """The paper's figure 2: the worst robot's RMSE, round by round."""
    figure = Figure((6.5, 4), layout="constrained")
    axis = figure.subplots()
    for run in runs:
        label = f"{run.team.scenario.estimator} ({run.max_rmse:.2f} at the end)"
        marker = "." if len(run.curve) < 20 else ""
        axis.plot(list(run.curve), list(run.curve.values()), marker=marker, label=label)
    axis.set(xlabel="round", ylabel="max RMSE (0 to 255)", title="The worst robot's error")
    axis.set_ylim(bottom=0)
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.grid(alpha=0.3)
    axis.legend()
    return figure


def worst(runs: Sequence[Outcome]) -> Figure:
    """The paper's figure 3: in each cell, the worst value that any robot recovered."""
    figure, axes = _panels(runs[0].team.world, len(runs))
    for axis, run in zip(axes, runs, strict=True):
        values = worst_values((run.estimates[robot] for robot in run.scored), run.truth)
        image = _show(axis, values, f"{run.team.scenario.estimator}: worst value in each cell")
    figure.colorbar(image, label="0 free, 255 occupied")
    return figure


def recovery(outcome: Outcome) -> Figure:
    """The truth, what a merger that believes every robot makes of it, and the recovered map."""
    team, world = outcome.team, outcome.team.world
    figure, axes = _panels(world, 3, 4.4)
    believed = maximum_of([team.claim(robot) for robot in range(world.robots)], world.truth.box)
    _show(axes[0], outcome.truth.cells, f"The truth, and the team ({team.scenario.attack})")
    _robots(axes[0], world, links=False, flagged=outcome.flagged)
    _legend(axes[0])
    _show(axes[1], believed.values().cells, "Believing every robot (per-cell maximum)")
    _show(axes[2], outcome.team_map().values, f"Recovered by {team.scenario.estimator}")
    return figure


def verdict(judged: Verdict, world: World) -> Figure:
    """How many liars each cell can stand, and the cells where the team fails."""
    figure, (left, right) = _panels(world, 2)
    stands = np.where(judged.cells & ~judged.unobserved, judged.tolerance, np.nan)
    most = max(1, int(judged.tolerance.max()))
    colours = colormaps["viridis"](np.linspace(0, 1, most + 1))
    shades = ListedColormap(colours).with_extremes(bad=UNKNOWN)
    image = left.imshow(stands, shades, vmin=-0.5, vmax=most + 0.5, origin="lower")
    left.set(title="Compromised observers a cell can stand", xlabel="column")
    figure.colorbar(image, ax=left, ticks=MaxNLocator(integer=True))
    title = f"The team {'holds' if judged.holds else 'does not hold'}"
    _show(right, world.truth.values().cells, title).set_alpha(0.35)
    faults = {
        "disconnected": (judged.disconnected, "#9467bd"),
        "unobserved": (judged.unobserved, "#17becf"),
        "outvoted": (judged.outvoted, FLAGGED),
    }
    for mask, colour in faults.values():
        right.imshow(np.where(mask, 1, np.nan), ListedColormap([colour]), origin="lower")
    _robots(right, world, links=False)
    capture = world.positions[judged.smallest_capture][:, ::-1]
    right.scatter(*capture.T, 90, facecolors="none", edgecolors="k", label="smallest capture")
    swatches = [Patch(color=colour, label=name) for name, (_, colour) in faults.items()]
    _legend(right, handles=right.get_legend_handles_labels()[0] + swatches)
    return figure

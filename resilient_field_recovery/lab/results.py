"""Writing a run's folder. docs/formats.md describes the files."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import (
    MARK,
    atomic,
    bears,
    prepare_folder,
    require_ours,
    same_file,
    user_path,
    write_text,
)
from ..grid.mapfile import require_map_path, save_map
from . import figures
from .animation import save_animation
from .outcome import Outcome
from .scenario import Scenario
from .simulation import Simulation
from .world import World

_FIGURE_BYTES = 3_000_000
_PICTURES = "mesh.png", "error.png", "worst.png", "recovery.png"


def prepare_results(folder: Path, scenario: Scenario, world: World) -> None:
    """Fail before the run if its results could not be stored, or would replace other files."""
    if scenario.map and same_file(user_path(scenario.map), folder / "map.yaml"):
        raise InputError(
            f"will not replace {folder / 'map.yaml'}, which is this run's input; "
            "choose another folder"
        )
    require_map_path(folder / "map.yaml")
    require_ours(folder / "result.npz", "version.npy", "truth.npy")
    pictures = [*_PICTURES, "animation.gif"] if world.moving else _PICTURES
    _require_report(folder / "summary.json", ("estimator", "max_rmse", "known"), pictures)
    cells = 4 * world.robots * world.window**2 + 6 * world.truth.box.size
    prepare_folder(folder, cells + _FIGURE_BYTES)


def prepare_check(folder: Path) -> None:
    """The same for the two files of `check`."""
    _require_report(folder / "check.json", ("holds", "unobserved"), ["check.png"])
    prepare_folder(folder)


def _require_report(report: Path, keys: Sequence[str], pictures: Sequence[str]) -> None:
    """Refuse to replace a JSON report or its pictures, unless an earlier run wrote them."""
    marks = [f'"{key}": ' for key in keys]
    require_ours(report, *marks)
    # Pictures have not always been marked. The report beside such ones vouches for them.
    unmarked = bears(report, *marks) and not bears(report.with_name(pictures[0]), MARK)
    for path in map(report.with_name, pictures):
        if not (unmarked and bears(path, "NETSCAPE" if path.suffix == ".gif" else "Matplotlib")):
            require_ours(path, MARK)


def write_results(outcome: Outcome, folder: Path) -> str:
    """Write the numbers, then the figures, and return a line that sums the run up."""
    scenario, world = outcome.team.scenario, outcome.team.world
    with atomic(folder / "result.npz") as file:
        np.savez_compressed(
            file,
            version=1,
            truth=outcome.truth.cells,
            positions=world.positions,
            edges=world.edges,
            compromised=world.compromised,
            corners=np.array([estimate.box[:2] for estimate in outcome.estimates]),
            estimates=outcome.windows(),
        )
    save_map(folder / "map.yaml", outcome.team_map())
    summary: dict[str, Any] = {
        "version": 1,
        "estimator": scenario.estimator,
        "max_rmse": _finite(outcome.max_rmse),
        "known": outcome.known,
        "rounds": scenario.rounds,
        "seconds": outcome.seconds,
        "startup_seconds": outcome.startup_seconds,
        "bytes_sent": outcome.bytes_sent,
        "flagged": outcome.flagged,
        "compromised": np.flatnonzero(world.compromised).tolist(),
        "scenario": asdict(scenario),
        "max_rmse_by_round": {round_: _finite(error) for round_, error in outcome.curve.items()},
    }
    write_text(folder / "summary.json", json.dumps(summary, indent=1) + "\n")

    runs = [outcome]
    if scenario.lockstep:  # the paper's figures show it beside its baseline
        other = replace(scenario, estimator="cirfe" if scenario.estimator == "paper" else "paper")
        baseline = Simulation(other, None if world.moving else world)
        runs.append(baseline.outcome(f"{other.estimator}, in memory, to compare"))
    figures.save(figures.mesh(outcome), folder / "mesh.png")
    figures.save(figures.error(runs), folder / "error.png")
    figures.save(figures.worst(runs), folder / "worst.png")
    figures.save(figures.recovery(outcome), folder / "recovery.png")
    if outcome.film:
        save_animation(outcome, folder / "animation.gif")
    errors = ", ".join(f"{run.team.scenario.estimator} {run.max_rmse:.2f}" for run in runs)
    return (
        f"{world.robots} robots, {world.compromised.sum()} compromised, {len(outcome.flagged)} "
        f"flagged. Max RMSE after {scenario.rounds} rounds: {errors}; "
        f"{summary['known']:.0%} of the windows known. Results are in {folder}"
    )


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None

"""What the benchmarks share: tables, worker processes and measures of a simulation."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.compare import rmse
from resilient_field_recovery.lab.analysis.coverage import observers
from resilient_field_recovery.lab.outcome import Outcome
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.lab.world import World

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "resilient_field_recovery"]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n### {title}\n")
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), flush=True)


def spread(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> dict[Any, Any]:
    """Each case's result, worked out on all cores. Not for anything that is timed."""
    cases = list(cases)
    with multiprocessing.get_context("spawn").Pool() as pool:
        return dict(zip(cases, pool.starmap(function, cases, chunksize=1), strict=True))


def cpu_seconds() -> float:
    """Of this process, and of its children that have ended."""
    return sum(os.times()[:4])


def peak_memory(process: int | str = "self") -> float:
    """A running process's peak resident bytes, on Linux."""
    return 1024 * float(
        Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]
    )


def owed(simulation: Simulation) -> list[Grid]:
    """The estimates of the robots that are not hijacked."""
    agents = simulation.agents
    return [agents[robot].estimator.estimate() for robot in Outcome(simulation.team).scored]


def flagged(simulation: Simulation) -> set[int]:
    """The robots that any robot which is not hijacked distrusts."""
    agents, names = simulation.agents, simulation.team.names
    named = {n for r in Outcome(simulation.team).scored for n in agents[r].estimator.distrusted()}
    return {names.index(name) for name in named}


def max_rmse(simulation: Simulation) -> float:
    truth = simulation.world.truth.values()
    return max(rmse(estimate, truth) for estimate in owed(simulation))


def honest_majority(world: World) -> Array:
    field = world.truth.box
    liars = observers(compress(world.patches, world.compromised), field)
    return np.asarray(observers(world.patches, field) > 2 * liars)


def inexact(estimates: Iterable[Grid], truth: Grid, mask: Array | bool = True) -> int:
    """Cells, summed over windows, that are unknown or not exactly the truth's level."""
    mask = np.broadcast_to(mask, truth.box.shape)
    count = 0
    for estimate in estimates:
        here, there = estimate.box.shared(truth.box)
        count += int(((estimate.levels().cells[here] != truth.cells[there]) & mask[there]).sum())
    return count


def rounds_until(simulation: Simulation, done: Callable[[], object], most: int) -> int | str:
    """Run until `done()`, and say how many rounds that took."""
    for count in range(1, most + 1):
        simulation.step()
        if done():
            return count
    return f"over {most:,}"

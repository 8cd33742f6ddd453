"""The simulator's speed, its growth with the team, what a right map costs, and bad YAML."""

import contextlib
import multiprocessing
import runpy
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from resilient_field_recovery import InputError, load_map
from resilient_field_recovery.estimators.graph import neighbour_lists
from resilient_field_recovery.estimators.tuning import ESTIMATORS
from resilient_field_recovery.lab.scenario import Scenario, load_scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.parameters.team_file import TeamFile

from .harness import COMMAND, ROOT, max_rmse, peak_memory, table

_RIGHT = 10  # the max RMSE at which the paper's experiment counts as recovered


def _plain_loop(simulation: Simulation) -> Callable[[], object]:
    """The paper's round as one would first write it, in float64, with its slices made ahead."""
    world = simulation.world
    windows = world.windows()
    states = [np.zeros(window.shape) for window in windows]
    edges = [
        (robot, other, *windows[robot].shared(windows[other]))
        for robot, others in enumerate(neighbour_lists(world.edges, world.robots))
        for other in others
    ]
    patches = [agent.readings.values() for agent in simulation.agents]
    sensors = [
        (p.box.within(w), p.cells.astype(float)) for p, w in zip(patches, windows, strict=True)
    ]

    def one_round() -> None:
        new = [state.copy() for state in states]
        for robot, other, here, there in edges:
            new[robot][here] -= 0.084 * (states[robot][here] - states[other][there])
        for robot, (where, readings) in enumerate(sensors):
            new[robot][where] += 0.5 * np.clip(readings - states[robot][where], -20, 20)
        states[:] = new

    return one_round


def _seconds(
    work: Callable[[], object], times: int = 1, clock: Callable[[], float] = time.process_time
) -> float:
    start = clock()
    for _ in range(times):
        work()
    return (clock() - start) / times


def _round() -> None:
    simulation, apart = Simulation(Scenario()), Simulation(Scenario())
    apart.stacked = False
    states, spare = np.ones((2, 400, 73, 73), np.float32)
    works = {
        "plain float64 loop over the edges": _plain_loop(simulation),
        "`paper`, each robot reading frames, as with `loss`": apart.step,
        "`paper` in the simulator": simulation.step,
        "copying all states once": lambda: np.copyto(spare, states),
    }
    samples = [[_seconds(work, 10) for work in works.values()] for _ in range(15)]  # interleaved
    medians = [statistics.median(column) for column in zip(*samples, strict=True)]
    rows = [
        [
            name,
            f"{1e3 * seconds:.1f}",
            f"{medians[0] / seconds:.2f}",
            f"{seconds / medians[-1]:.0f}",
        ]
        for name, seconds in zip(works, medians, strict=True)
    ]
    header = ["", "ms", "times faster than the loop", "over the copy"]
    table("A round of 400 robots", header, rows)


def _per_robot(estimator: str, robots: int) -> tuple[float, float, float]:
    """Seconds and bytes sent a round, and bytes of memory, for one robot over the first rounds."""
    scenario, before = Scenario(estimator=estimator, robots=robots), peak_memory()
    rounds = 100 if scenario.lockstep else 10
    simulation = Simulation(scenario)
    seconds = _seconds(simulation.step, rounds) + _seconds(simulation.estimates) / rounds
    sent = sum(agent.bytes_sent for agent in simulation.agents) / rounds
    return seconds / robots, sent / robots, (peak_memory() - before) / robots


def _growth() -> None:
    rows = []
    for estimator in ("paper", "live", "relay"):
        costs = []
        for robots in (400, 4000):
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                costs.append(fresh.apply(_per_robot, (estimator, robots)))
        cells = [
            f"{small * unit:,.0f} / {large * unit:,.0f} ({large / small:.2f})"
            for small, large, unit in zip(*costs, (1e6, 1, 1e-3), strict=True)
        ]
        rows.append([estimator, *cells])
    header = ["estimator", "microseconds a round", "bytes sent a round", "kB of memory"]
    table("One robot's cost in a team of 400 / of 4,000 (ratio)", header, rows)


def _until_right() -> None:
    rows = []
    for estimator in ESTIMATORS:
        simulation = Simulation(Scenario(estimator=estimator))
        seconds, found = 0.0, {}
        while simulation.round < 1000 and 0 not in found:
            seconds += _seconds(simulation.step) + _seconds(simulation.estimates)
            error, sent = max_rmse(simulation), sum(a.bytes_sent for a in simulation.agents)
            unknown = any(
                np.isnan(e.cropped(simulation.world.truth.box).cells).any()
                for e in simulation.estimates()
            )
            for goal in (_RIGHT, 0):
                if error <= goal and not unknown:
                    found.setdefault(
                        goal, f"{simulation.round} / {seconds:.1f} / {sent / 1e6:,.0f}"
                    )
        rows.append([estimator, *(found.get(goal, "not by round 1,000") for goal in (_RIGHT, 0))])
    header = ["estimator", f"max RMSE under {_RIGHT}", "exact"]
    table("Rounds / seconds / MB until every window is right", header, rows)


def _check() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as out:
        for word in ("--help", "paper"):
            command = [*COMMAND, "check", word, "--out", out]
            work = partial(subprocess.run, command, capture_output=True, check=True)
            seconds = _seconds(work, clock=time.perf_counter)
            rows.append([f"check {word}", f"{seconds:.1f}"])
    table("`field-recovery check` on 400 robots, beside its start-up", ["command", "seconds"], rows)


def _refusals() -> None:
    shapes = runpy.run_path(str(ROOT / "test" / "support" / "hostile_yaml.py"))["HOSTILE"]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "hostile.yaml")
        for kind, read in {"scenario": load_scenario, "map": load_map, "team": TeamFile}.items():
            seconds = {}
            for shape, (make, _) in shapes.items():
                file.write_bytes(make())
                start = time.process_time()
                with contextlib.suppress(InputError):
                    read(str(file))
                seconds[shape] = time.process_time() - start
            slowest = max(seconds, key=seconds.__getitem__)
            rows.append([kind, slowest, f"{seconds[slowest]:.2f}"])
    title = f"Refusing {len(shapes)} shapes of hostile YAML"
    table(title, ["read as", "the slowest", "seconds"], rows)


def run() -> None:
    _round()
    _growth()
    _until_right()
    _check()
    _refusals()

"""`live` on the paper's scenario: accuracy, a restart and a partition."""

import numpy as np

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation

from .harness import honest_majority, inexact, max_rmse, owed, rounds_until, spread, table

_RUNS = ("paper", 0.0), ("live", 0.0), ("live", 0.3)


def _at_round_200(seed: int, estimator: str, loss: float) -> tuple[float, int, int]:
    simulation = Simulation(Scenario(estimator=estimator, seed=seed, loss=loss))
    simulation.run(200)
    unknown = sum(
        np.isnan(e.cropped(simulation.world.truth.box).cells).sum() for e in owed(simulation)
    )
    return max_rmse(simulation), int(unknown), int((~honest_majority(simulation.world)).sum())


def _restart() -> list[object]:
    simulation = Simulation(Scenario(estimator="live", loss=0.3, signed=True))
    simulation.run(80)
    truth, robot, spoilt = simulation.world.truth, 210, []
    now = round(1e9 * simulation.round / simulation.scenario.rate)  # a boot number is the clock
    simulation.agents[robot] = simulation.team.agent(robot, boot=now)
    simulation.sense()

    def back() -> bool:
        estimates = simulation.estimates()
        mine = estimates.pop(robot)
        spoilt.append(inexact(estimates, truth))
        return not inexact([mine], truth)

    return [rounds_until(simulation, back, 200), max(spoilt)]


def _partition() -> list[object]:
    simulation = Simulation(Scenario(estimator="live", loss=0.3, partition=(40, 140)))
    simulation.run(60)
    world = simulation.world
    world.truth.cells[80:150, 80:150] = 100 - world.truth.cells[80:150, 80:150]
    world.patches = [
        world.truth.on(Box.around(place, world.patch_side)) for place in world.positions
    ]
    simulation.sense()
    simulation.run(80)
    before = inexact(owed(simulation), world.truth)
    return [
        f"{before:,}",
        rounds_until(simulation, lambda: not inexact(owed(simulation), world.truth), 200),
    ]


def run() -> None:
    results = spread(_at_round_200, [(seed, *run) for seed in range(10) for run in _RUNS])
    rows = []
    for seed in range(10):
        runs = [results[(seed, *run)] for run in _RUNS]
        rows.append([seed, runs[0][2], *(f"{r[0]:.2f}" for r in runs), sum(r[1] for r in runs)])
    header = ["seed", "outvoted cells", "paper", "live", "live, 30% loss", "cells left unknown"]
    table("Max RMSE at round 200", header, rows)
    header = ["rounds until its window is exact", "cells spoilt at other robots"]
    table("A robot restarts, with 30% loss", header, [_restart()])
    header = ["wrong or unknown cells when it heals", "rounds until all are exact"]
    table(
        "The field changes during a partition of 100 rounds, with 30% loss", header, [_partition()]
    )

"""Real laser logs, cut into 20 robots of which 4 lie."""

import numpy as np

from resilient_field_recovery.fusion.poll import maximum_of, median_of
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation

from .harness import ROOT, flagged, owed, spread, table

_FOLDER = ROOT.parent / "shared" / "data" / "laser"
_ROUNDS = {"live": 100, "relay": 10}


def _scores(log: str, attack: str, seed: int) -> dict[str, tuple[float, float, int]]:
    """For each method: the share of cells that differ, of walls lost, and honest robots flagged."""
    scores = {}
    for estimator, rounds in _ROUNDS.items():
        file = str(_FOLDER / f"{log}-corrected.log.gz")
        simulation = Simulation(
            Scenario(estimator=estimator, laser_log=file, attack=attack, seed=seed)
        )
        simulation.run(rounds)
        world = simulation.world
        field, truth = world.truth
        claims = [simulation.team.claim(robot) for robot in range(world.robots)]
        framed = len(flagged(simulation) - set(np.flatnonzero(world.compromised).tolist()))
        for method, grids in (
            ("maximum", [maximum_of(claims, field)]),
            ("median", [median_of(claims, field)]),
            (estimator, [estimate.levels().on(field) for estimate in owed(simulation)]),
        ):
            differ, lost = (
                max(float((grid.cells != truth)[cells].mean()) for grid in grids)
                for cells in (truth >= 0, truth == 100)
            )
            scores[method] = differ, lost, framed * (method == estimator)
    return scores


def run() -> None:
    if not _FOLDER.is_dir():
        print("\nSkipped the laser logs: they are not in ../shared/data")
        return
    cases = [(log, attack) for log in ("intel", "aces") for attack in ("saturate", "erase", "none")]
    results = spread(_scores, [(*case, seed) for case in cases for seed in range(5)])
    methods, rows = ("maximum", "median", "live", "relay"), []
    for case in cases:
        worst = [np.max([results[(*case, s)][m] for s in range(5)], axis=0) for m in methods]
        cells = [f"{differ:.2%} / {1 - lost:.1%}" for differ, lost, _ in worst]
        rows.append([*case, *cells, int(sum(one[2] for one in worst))])
    title = "Cells that differ from the honest robots' fusion / its walls kept; worst of 5 seeds"
    table(title, ["log", "attack", *methods, "honest robots flagged"], rows)

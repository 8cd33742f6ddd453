"""The paper's experiment."""

from resilient_field_recovery.lab.build import build_world
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation

from .harness import honest_majority, max_rmse, spread, table


def _errors(estimator: str) -> list[str]:
    simulation, errors = Simulation(Scenario(estimator=estimator)), []
    for rounds in (200, 1000):
        simulation.run(rounds - simulation.round)
        errors.append(f"{max_rmse(simulation):.2f}")
    return errors


def run() -> None:
    results = spread(_errors, [("paper",), ("cirfe",)])
    rows = [(*case, *errors) for case, errors in results.items()]
    table("Max RMSE, default seed", ["estimator", "round 200", "round 1,000"], rows)
    sound = [s for s in range(200) if honest_majority(build_world(Scenario(seed=s))).all()]
    row = f"{len(sound)} of 200", ", ".join(map(str, sound[:5]))
    table("Placements with an honest majority on every cell", ["seeds 0 to 199", "first"], [row])

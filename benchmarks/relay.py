"""`relay` on the paper's scenario, under every attack."""

import numpy as np

from resilient_field_recovery.lab.scenario import HIJACK_ATTACKS, SENSOR_ATTACKS, Scenario
from resilient_field_recovery.lab.simulation import Simulation

from .harness import flagged, honest_majority, inexact, owed, spread, table

_RADIOS = (0.0, 10), (0.3, 30)  # loss, and the round by which the maps must be right


def _wrong(attack: str, seed: int, loss: float, rounds: int) -> tuple[int, int, int]:
    simulation = Simulation(Scenario(estimator="relay", attack=attack, seed=seed, loss=loss))
    simulation.run(rounds)
    world, estimates = simulation.world, owed(simulation)
    held = inexact(estimates, world.truth, honest_majority(world))
    framed = flagged(simulation) - set(np.flatnonzero(world.compromised).tolist())
    return held, inexact(estimates, world.truth), len(framed)


def _bytes(loss: float) -> list[str]:
    simulation, row = Simulation(Scenario(estimator="relay", loss=loss)), [f"{loss:.0%}"]
    floats = 200 * simulation.world.robots * 4 * simulation.world.window**2
    for rounds in (10, 200):
        simulation.run(rounds - simulation.round)
        sent = sum(agent.bytes_sent for agent in simulation.agents)
        row.append(f"{sent / 1e6:.1f} MB (1/{floats / sent:.1f})")
    return row


def run() -> None:
    attacks, seeds = (*SENSOR_ATTACKS, *HIJACK_ATTACKS), range(4)
    results = spread(_wrong, [(a, s, *radio) for a in attacks for s in seeds for radio in _RADIOS])
    rows = []
    for attack in attacks:
        sums = [np.sum([results[(attack, s, *radio)] for s in seeds], axis=0) for radio in _RADIOS]
        rows.append([attack, *(f"{n:,}" for one in sums for n in one[:2]), sums[0][2] + sums[1][2]])
    header = ["attack", "round 10: honest majority", "anywhere"]
    header += ["30% loss, round 30: honest majority", "anywhere", "honest robots distrusted"]
    table("Wrong or unknown cells, summed over robots and seeds 0 to 3", header, rows)
    title = "Bytes sent, and their share of 200 rounds of float32 windows"
    table(title, ["loss", "10 rounds", "200 rounds"], spread(_bytes, [(0.0,), (0.3,)]).values())

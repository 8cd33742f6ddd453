"""`live` with moving robots and noisy lidars, on generated floor plans."""

import numpy as np
from scipy import ndimage

from resilient_field_recovery.estimators.vote.tally import maximum_of
from resilient_field_recovery.grid.cells import WALL, Array, Box, Grid
from resilient_field_recovery.grid.compare import misclassified
from resilient_field_recovery.lab.analysis.coverage import observers
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.lab.world import DrivenWorld

from .harness import flagged, honest_majority, owed, spread, table

_SEEDS = range(3)


def _wrong(simulation: Simulation) -> Array:
    """Cells with an honest majority, summed over windows: all, wrong under the per-cell maximum,
    wrong, and wrong other than by making a true wall one cell thicker."""
    world = simulation.world
    field, truth = world.truth.box, world.truth.values().cells
    held, wall = honest_majority(world), world.truth.cells >= WALL
    rim = ndimage.binary_dilation(wall, np.ones((3, 3))) & ~wall
    claims = [simulation.team.claim(robot) for robot in range(world.robots)]
    believed = misclassified(maximum_of(claims, field).values().cells, truth)
    counts = np.zeros(4, int)
    for estimate in owed(simulation):
        here, there = estimate.box.shared(field)
        wrong = misclassified(estimate.cells[here], truth[there])
        masks = True, believed[there], wrong, wrong & ~rim[there]
        counts += [np.count_nonzero(mask & held[there]) for mask in masks]
    return counts


def _attacked(attack: str, seed: int) -> list[int]:
    simulation = Simulation(Scenario(estimator="live", world="floorplan", attack=attack, seed=seed))
    ever = set()
    for _ in range(200):
        simulation.step()
        ever |= flagged(simulation)
    liars = set(np.flatnonzero(simulation.world.compromised).tolist())
    return [*_wrong(simulation), len(flagged(simulation) & liars), len(ever - liars)]


def _door(parked: bool, memory: float, closed_for: int) -> list[object]:
    """Rounds from the first lidar seeing a door open until every map that covers it does."""
    scenario = Scenario(estimator="live", world="floorplan", robots=6, attackers=1, memory=memory)
    simulation = Simulation(scenario)
    world = simulation.world
    assert isinstance(world, DrivenWorld)
    world.parked = parked
    simulation.run(closed_for)
    # The door is the stretch of wall, 1.3 m long, that most honest robots have in their patches.
    field, honest = world.truth.box, np.flatnonzero(~world.compromised)
    watched = observers([world.patches[n] for n in honest], field) * (world.truth.cells > 0)
    inner = field.dilated(-12)
    scores = Grid(inner, watched[inner.within(field)])
    spot = np.add(np.unravel_index(scores.cells.argmax(), inner.shape), inner[:2])
    door = Box.around(spot, 13).within(field)
    world.truth.cells[door] = 0
    cell, seen = Box(*spot.tolist(), 1, 1), None
    for round_ in range(1, 1001):
        simulation.step()
        if seen is None and any((world.patches[n].on(cell).cells == 0).all() for n in honest):
            seen = round_
        shown = [e.levels().on(cell).cells.item() for e in owed(simulation) if e.box.touches(cell)]
        if seen and all(0 <= level < 50 for level in shown):
            return [int(scores.cells.max()), seen, round_]
    return [int(scores.cells.max()), seen, "over 1,000"]


def run() -> None:
    attacks = "saturate", "erase", "phantom", "none"
    results = spread(_attacked, [(attack, seed) for attack in attacks for seed in _SEEDS])
    sums = {a: np.sum([results[a, seed] for seed in _SEEDS], axis=0) for a in attacks}
    rows = [[attack, *(f"{count:,}" for count in counts)] for attack, counts in sums.items()]
    header = ["attack", "cells", "wrong under the per-cell maximum", "wrong under `live`"]
    header += ["of those, not beside a wall", "liars flagged (of 6)", "honest ever flagged"]
    table("Wrong cells under an honest majority", header, rows)

    cases = [(True, 30.0, 10_000), (False, 30.0, 300), (False, 6.0, 300)]
    rows = [
        ["parked" if parked else "moving", f"{memory:g} s", f"{rounds:,}", *result]
        for (parked, memory, rounds), result in spread(_door, cases).items()
    ]
    header = ["robots", "memory", "rounds closed", "honest observers"]
    table("A door opens", [*header, "first in a patch, round", "in every map, round"], rows)

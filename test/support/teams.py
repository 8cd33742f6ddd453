"""Small teams laid out by hand."""

import numpy as np

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.lab.world import World


def room(side=20):
    """Levels: four walls, and one across the middle."""
    cells = np.zeros((side, side), np.int8)
    cells[[0, side // 2, -1]] = cells[:, [0, -1]] = 100
    return cells


def team(truth, patches, edges=None, bad=(), **settings):
    """A simulation in which every window is the whole square `truth`. No edges means all linked."""
    truth, robots = Grid.at(0, 0, truth), len(patches)
    edges = np.column_stack(np.triu_indices(robots, 1)) if edges is None else np.array(edges)
    centres = np.tile(truth.box.centre, (robots, 1))
    world = World(
        truth=truth,
        resolution=0.1,
        window=truth.box.height,
        patch_side=truth.box.height,
        compromised=np.isin(np.arange(robots), bad),
        positions=centres,
        centres=centres,
        edges=edges.reshape(-1, 2),
        patches=[p if isinstance(p, Grid) else Grid.at(0, 0, p) for p in patches],
    )
    return Simulation(Scenario(**settings), world)


def levels(simulation, robot):
    return simulation.agents[robot].estimator.estimate().levels().cells


def distrusted(simulation, robot):
    return set(simulation.agents[robot].estimator.distrusted())


def exact(simulation, robots=None):
    """Whether these robots, or all, have every cell of the field in their window exactly right."""
    truth = simulation.world.truth
    for robot in range(simulation.world.robots) if robots is None else robots:
        mine = simulation.agents[robot].estimator.estimate().levels().cropped(truth.box)
        if not mine.same(truth.cropped(mine.box)):
            return False
    return True

"""Real laser logs, cut into teams, and scored by routes against a plain counting mapper."""

import cmath
import functools
import math

import numpy as np

from resilient_field_recovery.estimators.vote.tally import maximum_of, median_of
from resilient_field_recovery.grid.cells import Array, Box, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import Scan
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.lab.carmen import read_log
from resilient_field_recovery.lab.reference import counting_map
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.lab.world import World

from .harness import ROOT, flagged, owed, spread, table

_FOLDER = ROOT.parent / "shared" / "data" / "laser"
_ROUNDS = {"live": 40, "relay": 10}
_ERRORS = (0.0, 0.0), (0.05, 0.3), (0.1, 0.5), (0.1, 2.0)  # metres and degrees


@functools.cache
def _scans(log: str) -> list[tuple[Pose, Scan]]:
    return read_log(_FOLDER / f"{log}-corrected.log.gz", 10.0)


def _mapped(scans: list[tuple[Pose, Scan]], error: Pose, resolution: float) -> Grid:
    return counting_map([(error.compose(pose), scan) for pose, scan in scans], resolution)


def _team(estimator: str, patches: list[Grid], resolution: float) -> Simulation:
    """All are linked, and every window is the whole building."""
    field, robots = Box.enclosing(patch.box for patch in patches), len(patches)
    centres, side = np.tile(field.centre, (robots, 1)), max(field.shape) + 1
    world = World(
        truth=Grid.blank(field, np.int8), resolution=resolution, window=side, patch_side=side,
        compromised=np.zeros(robots, bool), positions=centres, centres=centres,
        edges=np.column_stack(np.triu_indices(robots, 1)), patches=patches,
    )  # fmt: skip
    simulation = Simulation(Scenario(estimator=estimator), world)
    simulation.run(_ROUNDS[estimator])
    return simulation


def _apart(metres: float, degrees: float, seed: int) -> Array:
    """Each honest robot is off by exactly this much, turned about where it started. Robot 0's map
    is scored in its own frame, which is the one that it drives in."""
    scans, rng, resolution = _scans("intel"), np.random.default_rng(seed), 0.05
    patches, errors = [], []
    for stretch in rng.permutation(np.arange(robots := 3 + seed % 3)):
        own = scans[stretch * len(scans) // robots : (stretch + 1) * len(scans) // robots]
        start, shift = Pose(*own[0][0][:2]), cmath.rect(metres, rng.uniform(0, math.tau))
        slip = Pose(shift.real, shift.imag, math.radians(degrees) * rng.choice([-1, 1]))
        errors.append(start.compose(slip).compose(start.inverse()))
        patches.append(_mapped(own, errors[-1], resolution))
    routes = Routes(_mapped(scans, errors[0], resolution), resolution)
    box = Box.enclosing(patch.box for patch in patches)
    plain = patches[0], maximum_of(patches, box), median_of(patches, box)
    rows = [(*routes.score(grid), 0, 0) for grid in plain]
    for estimator in _ROUNDS:
        simulation = _team(estimator, patches, resolution)
        told = sum(bool(agent.estimator.concerns()) for agent in simulation.agents)
        rows.append((*routes.score(owed(simulation)[0].levels()), told, len(flagged(simulation))))
    return np.array(rows)


def _attacked(log: str, attack: str, seed: int) -> Array:
    """The worst robot's scores, liars caught and honest robots flagged, for each method."""
    rows = []
    for estimator, rounds in _ROUNDS.items():
        file = str(_FOLDER / f"{log}-corrected.log.gz")
        scenario = Scenario(estimator=estimator, laser_log=file, attack=attack, seed=seed)
        simulation = Simulation(scenario)
        simulation.run(rounds)
        world = simulation.world
        if not rows:
            routes = Routes(_mapped(_scans(log), world.origin.inverse(), 0.1), 0.1)
            claims = [simulation.team.claim(robot) for robot in range(world.robots)]
            plain = (rule(claims, world.truth.box) for rule in (maximum_of, median_of))
            rows += [(*routes.score(grid), 0, 0) for grid in plain]
        worst = np.max([routes.score(estimate.levels()) for estimate in owed(simulation)], axis=0)
        named, liars = flagged(simulation), set(np.flatnonzero(world.compromised).tolist())
        rows.append((*worst, len(named & liars), len(named - liars)))
    return np.array(rows)


def _cells(scores: Array) -> list[str]:
    return [f"{opened:.2%} / {lost:.1%}" for opened, lost, *_ in scores]


def run() -> None:
    if not _FOLDER.is_dir():
        print("\nSkipped the laser logs: they are not in ../shared/data")
        return
    results, rows = spread(_apart, [(*error, seed) for error in _ERRORS for seed in range(6)]), []
    for error in _ERRORS:
        runs = np.array([results[(*error, seed)] for seed in range(6)])
        counts = runs[:, :, 2:].sum(axis=0).max(axis=0).astype(int)
        worst = _cells([runs[:, 3:].max(axis=(0, 1))])
        rows.append(["{:g} m, {:g} degrees".format(*error), *_cells(runs.mean(0)), *worst, *counts])
    header = ["each is off by", "alone", "maximum", "median", "live", "relay", "worst run"]
    title = "Walls opened / routes lost under pose error; the mean of six teams"
    table(title, [*header, "robots warned (of 24)", "distrusted"], rows)

    cases = [(log, attack) for log in ("intel", "aces") for attack in ("saturate", "erase", "none")]
    results, rows = spread(_attacked, [(*case, seed) for case in cases for seed in range(3)]), []
    for case in cases:
        runs = np.array([results[(*case, seed)] for seed in range(3)])
        caught, framed = runs[:, 2:, 2:].sum(axis=0).astype(int).T
        rows.append([*case, *_cells(runs.max(axis=0)), "{}, {}".format(*caught), framed.sum()])
    header = ["log", "attack", "maximum", "median", "live", "relay", "liars named (of 12)"]
    title = "Walls opened / routes lost with 4 liars among 20; the worst robot of three seeds"
    table(title, [*header, "honest robots flagged"], rows)

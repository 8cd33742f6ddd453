"""Liars that would stop a team from exploring. Each knows the building and all the others' plans,
and does not drive."""

import numpy as np
from scipy import ndimage

from resilient_field_recovery.grid.cells import Grid, middles
from resilient_field_recovery.grid.masks import dilated, within
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster

from .explore_team import Expedition, Lie
from .merge_maps import CELL

_TRUE = 15.0  # metres round its start that a liar draws truly, so that it is placed and believed


def _surroundings(team: Expedition, name: str, metres: float) -> Grid:
    """The true floor and walls round the liar, in its frame. Walls close them off."""
    body = team.bodies[name]
    box = body.drawn.box
    points = middles(box, CELL)
    free = Grid.at(0, 0, team.levels == 0).under(body.true(points) / CELL)
    parts, _ = ndimage.label(free & (np.abs(points) < metres))
    floor = parts == parts[-box.row, -box.col]
    walls = dilated(floor, 1) & ~floor
    return Grid(box, np.select([walls, floor], [100, 0], -1).astype(np.int8))


def seen_it_all(team: Expedition, name: str, metres: float = _TRUE) -> Lie:
    """Its map has no frontier, and a wall across every way to the rest of the building."""
    claimed = Raster.of(_surroundings(team, name, metres).trimmed(), CELL)
    return lambda now, body, raster: (claimed, body.pose)


def _goals(team: Expedition, name: str) -> list[complex]:
    errands = {other: team.explorers[other].errand for other in team.honest}
    true = [team.bodies[n].true(np.array(one.point)) for n, one in errands.items() if one]
    return [complex(team.bodies[name].own(point)) for point in true]


def in_every_doorway(team: Expedition, name: str) -> Lie:
    """It claims to be wherever another robot is going, in turn."""

    def lie(now, body, raster):
        goals = _goals(team, name) or [body.at]
        at = goals[round(now / 2) % len(goals)]
        return raster, Pose(at.real, at.imag)

    return lie


def always_ahead(team: Expedition, name: str) -> Lie:
    """The same for one other robot, at a speed that a robot could have."""
    at = 0j

    def lie(now, body, raster):
        nonlocal at
        way = (_goals(team, name) or [at])[0] - at
        at += way / max(1, abs(way) / 2.5)
        return raster, Pose(at.real, at.imag)

    return lie


def false_frontiers(team: Expedition, name: str) -> Lie:
    """Every 10 s it draws new patches of floor where nobody has looked, at the edge of what they
    have seen. So no map ever contradicts it."""
    rng, own = np.random.default_rng(0), team.bodies[name]
    box, claimed = own.drawn.box, None
    true = own.true(middles(box, CELL))
    cells = {other: team.bodies[other].own(true) / CELL for other in team.honest}

    def lie(now, body, raster):
        nonlocal claimed
        if not now % 10:
            seen = np.max([team.bodies[n].drawn.under(at) for n, at in cells.items()], axis=0)
            edge = np.flatnonzero((seen < 0) & dilated(seen == 0, 1) & ~dilated(seen > 0, 6))
            spots = np.zeros(box.shape, bool)
            spots.flat[rng.choice(edge, min(8, edge.size))] = True
            false = within(spots, 2.5 / CELL) & (seen < 0) & (own.drawn.cells < 0)
            claimed = Raster.of(Grid(box, own.drawn.cells + false.view(np.int8)).trimmed(), CELL)
        return claimed, body.pose

    return lie


LIES = {lie.__name__: lie for lie in (seen_it_all, in_every_doorway, always_ahead, false_frontiers)}

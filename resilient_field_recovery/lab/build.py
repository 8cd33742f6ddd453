"""From a scenario to its world, sized to suit the field, map or log."""

import math
import os
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from ..estimators.vote.tally import median_of
from ..grid.cells import WALL, Array, Box, Grid, to_levels
from ..grid.mapfile import load_map
from ..grid.pose import Pose, cell_at
from ..grid.scans.mapper import Scan, ScanMapper
from . import placement
from .carmen import read_log
from .scenario import Scenario, Stream
from .terrain import floor_plan, smooth_field
from .wander import RADIUS
from .world import DrivenWorld, World

_PAPER_ROBOTS, _PAPER_SHARE, _PAPER_PATCH = 400, 45 / 400, 37


def build_world(scenario: Scenario) -> World:
    """The world at round 0. The same scenario gives the same world on every host."""
    if scenario.laser_log:
        return _from_log(scenario)
    rng = scenario.rng(Stream.WORLD)
    if scenario.map:
        loaded = load_map(scenario.map)
        levels, resolution, origin = (
            to_levels(loaded.values),
            loaded.resolution,
            Pose(*loaded.origin),
        )
    elif scenario.world == "floorplan":
        resolution, origin = scenario.resolution, Pose()
        levels = floor_plan(resolution, rng)
    else:
        positions, shape = placement.lattice(scenario.robots or _PAPER_ROBOTS)
        truth = Grid.at(0, 0, smooth_field(shape, rng))
        if scenario.positions:
            positions = _given_positions(scenario, np.ones(shape, bool))
        return _still(scenario, truth, scenario.resolution, Pose(), positions, placement.SPACING)

    truth, free = Grid.at(0, 0, levels), (levels >= 0) & (levels < WALL)
    if not free.any():
        raise InputError(f"{scenario.map}: the map has no free cell to place a robot in")
    if scenario.moving or (scenario.moving is None and not scenario.map):
        return _driven(scenario, truth, resolution, origin, free)
    usual = int(np.clip(free.sum() // 16, 1, _PAPER_ROBOTS))
    robots = len(scenario.positions) or scenario.robots or usual
    spacing = math.sqrt(free.sum() / robots)
    return _still(scenario, truth, resolution, origin, _places(scenario, free, robots), spacing)


def _given_positions(scenario: Scenario, free: Array) -> Array:
    for row, col in scenario.positions:
        if not (0 <= row < free.shape[0] and 0 <= col < free.shape[1] and free[row, col]):
            size = f"{free.shape[0]} x {free.shape[1]}"
            raise InputError(f"positions: [{row}, {col}] is not a free cell of the {size} world")
    return np.array(scenario.positions)


def _places(scenario: Scenario, free: Array, robots: int) -> Array:
    if scenario.positions:
        return _given_positions(scenario, free)
    return placement.spread(free, robots, scenario.rng(Stream.PLACES))


def _checked_window(side: int, robots: int) -> int:
    limits.require(side, limits.WINDOW_SIDE, "cells along a window's side")
    limits.require(robots * side**2, limits.TEAM_CELLS, "cells in all windows together")
    return side


def _still(
    scenario: Scenario, truth: Grid, resolution: float, origin: Pose, places: Array, spacing: float
) -> World:
    """Patches, windows and links keep the paper's proportions to the spacing of the robots."""
    scale = spacing / placement.SPACING
    usual = min(round(_PAPER_PATCH * scale) | 1, 2 * max(truth.box.shape) + 1, 1023)
    patch = scenario.patch_cells or min(usual, scenario.window_cells or usual)
    window = _checked_window(scenario.window_cells or 2 * patch - 1, len(places))
    if patch > window:
        raise InputError(f"patch_cells ({patch}) must not exceed window_cells ({window})")
    if scenario.radio_range is None:
        edges = placement.links_near(places, 1.6 * spacing)
    else:
        edges = placement.links_within(places, scenario.radio_range / resolution)
    return World(
        truth=truth,
        resolution=resolution,
        origin=origin,
        window=window,
        patch_side=patch,
        compromised=scenario.draw_compromised(len(places), _PAPER_SHARE),
        positions=places,
        centres=places,
        edges=edges,
        patches=[truth.on(Box.around(place, patch)) for place in places],
    )


def _driven(scenario: Scenario, truth: Grid, resolution: float, origin: Pose, free: Array) -> World:
    robots = len(scenario.positions) or scenario.robots or 12
    window = _checked_window(scenario.window_cells or round(20 / resolution) | 1, robots)
    room = free if scenario.positions else placement.roomy(free, 1.5 * RADIUS / resolution)
    places = _places(scenario, room, robots)
    return DrivenWorld(
        scenario=scenario,
        truth=truth,
        resolution=resolution,
        origin=origin,
        window=window,
        patch_side=window,
        compromised=scenario.draw_compromised(robots, 1 / 6),
        positions=places,
        centres=places,
        edges=np.zeros((0, 2), int),
        patches=[],
        radio_range=15.0 if scenario.radio_range is None else scenario.radio_range,
        lidar_range=scenario.lidar_range or 8.0,
    )


def _from_log(scenario: Scenario) -> World:
    """Each robot's patch is one stretch of the log; all are linked, and want the whole map."""
    resolution, robots = scenario.resolution, scenario.robots or 20
    scans = read_log(Path(os.path.expanduser(scenario.laser_log)), scenario.lidar_range or 10.0)
    if len(scans) < robots:
        raise InputError(f"robots is {robots}, but the log has only {len(scans)} scans")
    limits.require(robots * (robots - 1) // 2, limits.LINKS, "links")
    extents = [_extent(pose, scan, resolution) for pose, scan in scans]
    whole = Box.enclosing(extents)
    window = _checked_window(max(whole.shape), robots)
    field = Box(0, 0, *whole.shape)
    patches, positions = [], []
    for stretch in np.array_split(np.arange(len(scans)), robots):
        mapper, box = ScanMapper(resolution), Box.enclosing(extents[index] for index in stretch)
        for pose, scan in (scans[index] for index in stretch):
            mapper.add(scan, pose, box)
        patch = Grid.at(box.row - whole.row, box.col - whole.col, mapper.patch().cells)
        patches.append(patch.on(Box.around(field.centre, window)))
        positions.append(np.subtract(cell_at(pose.x, pose.y, resolution), whole[:2]))
    compromised = scenario.draw_compromised(robots, 1 / 5)
    return World(
        truth=median_of([patches[robot] for robot in np.flatnonzero(~compromised)], field),
        resolution=resolution,
        origin=Pose(whole.col * resolution, whole.row * resolution),
        window=window,
        patch_side=window,
        compromised=compromised,
        positions=np.array(positions),
        centres=np.tile(field.centre, (robots, 1)),
        edges=np.column_stack(np.triu_indices(robots, 1)),
        patches=patches,
    )


def _extent(pose: Pose, scan: Scan, resolution: float) -> Box:
    ranges = np.nan_to_num(scan.ranges).clip(0)
    x, y = pose.apply(ranges * np.cos(scan.angles), ranges * np.sin(scan.angles))
    row, col = cell_at(min(x.min(), pose.x), min(y.min(), pose.y), resolution)
    top, right = cell_at(max(x.max(), pose.x), max(y.max(), pose.y), resolution)
    return Box(row, col, top - row + 1, right - col + 1).dilated(1)

"""Exact lidar scans of walls that are line segments, with no lattice in between."""

import math

import numpy as np

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose, cell_at
from resilient_field_recovery.grid.scans.mapper import Scan, ScanMapper


def moved(walls, place):
    return [tuple(complex(*place.apply(z.real, z.imag)) for z in ends) for ends in walls]


def block(left, bottom, right, top, place=None):
    """The four sides of a rectangle, as pairs of complex numbers."""
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    points = [complex(*corner) for corner in corners]
    return moved(zip(points, points[1:] + points[:1], strict=True), place or Pose())


ROOM = block(-4.02, -3.02, 4.02, 3.02) + block(1.52, 1.02, 2.32, 1.62)


def look(walls, pose, beams=720, reach=12.0, turning=0.0, speed=0.0):
    """A full circle, during which the lidar turns by `turning` and moves ahead by `speed`."""
    angles = np.linspace(-math.pi, math.pi, beams, endpoint=False)
    share = np.arange(beams)[:, None] / beams
    origin = complex(pose.x, pose.y) + speed * share * np.exp(1j * pose.yaw)
    back = np.exp(-1j * (angles[:, None] + pose.yaw + turning * share))
    a, b = ((np.array(ends) - origin) * back for ends in zip(*walls, strict=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        ahead = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
    met = (a.imag * b.imag <= 0) & (ahead > 0) & (ahead < reach)
    return Scan(angles, np.where(met, ahead, np.inf).min(axis=1), 0.0)


def noisy(scan, rng, sigma=0.01):
    return scan._replace(ranges=scan.ranges + rng.normal(0, sigma, len(scan.ranges)))


def patchy(scan, rng, value=np.inf, share=0.1, run=6):
    """The scan with a share of its beams, in short runs, replaced by `value`."""
    ranges = scan.ranges.copy()
    for first in rng.choice(len(ranges) // run, round(share * len(ranges) / run), replace=False):
        ranges[first * run : (first + 1) * run] = value
    return scan._replace(ranges=ranges)


def distances(cells, walls, resolution=0.05):
    """Metres from the centre of each (row, col) to the nearest wall."""
    rows, cols = np.array(list(cells)).reshape(-1, 2).T + 0.5
    a, b = np.array(walls).T
    points = ((cols + 1j * rows)[:, None] * resolution - a) / (b - a)
    return (np.abs(points - points.real.clip(0, 1)) * np.abs(b - a)).min(axis=1)


def walls_of(patch):
    """The lattice (row, col) of every wall cell."""
    return {tuple(cell) for cell in (np.argwhere(patch.cells > 0) + patch.box[:2]).tolist()}


def strays(cells, walls, resolution=0.05, metres=0.12):
    """How many of the cells are not on a wall."""
    return int((distances(cells, walls, resolution) > metres).sum())


def thin_wall_lost(degrees, thick=0.04, sigma=0.01, beams=720, resolution=0.05, seed=0, step=0.1):
    """The share of a 6 m wall's cells that go, after a drive 0.4 m beside it, as the lidar goes on
    for 2 m and then crosses the wall's line in 20 scans."""
    rng = np.random.default_rng(seed)
    place = Pose(*rng.uniform(0, resolution, 2), math.radians(degrees))
    wall, hall = block(0, -thick / 2, 6, thick / 2, place), block(-2, -3, 10, 3, place)
    along = [Pose(x, 0.4) for x in np.arange(0, 6.01, step)]
    onward = [Pose(x, 0.4) for x in np.arange(6 + step, 8.01, step)]
    across = [Pose(8, y, -math.pi / 2) for y in np.linspace(0.4, -0.4, 20)]
    box = Box.around(cell_at(*place.apply(3, 0), resolution), round(6.6 / resolution))
    mapper, seen = ScanMapper(resolution), []
    for leg in (along, onward + across):
        for pose in map(place.compose, leg):
            mapper.add(noisy(look(wall + hall, pose, beams), rng, sigma), pose, box)
        seen.append(walls_of(mapper.patch()))
    drawn = {cell for cell in seen[0] if distances([cell], wall, resolution)[0] < 0.2}
    assert len(drawn) >= 5.9 / resolution * max(map(abs, Pose(0, 0, place.yaw).apply(1, 0)))
    return len(drawn - seen[1]) / len(drawn)

"""Short drives in floor plans of real buildings, each with its own drift and lidar."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import best_pose, moved
from resilient_field_recovery.lab.survey import Scans, scans_along, slam_map, tour
from resilient_field_recovery.lab.ways import Ways
from resilient_field_recovery.registration.walls import rms

from .atlas_days import Floor
from .merge_maps import CELL

TUNING = "50010535_PLAN1", "50037765_PLAN3"
HELD_OUT = "50052748", "50052749", "50052750", "50052751", "50052753"
DRIVES = 9  # in each world
RIGHT = 1.0  # metres, RMS, that a pose may leave at the walls that two drives share

_METRES, _STEP = (10.0, 60.0), 0.5  # of a drive, and between its scans
_RANGES = 6.0, 8.0, 12.0  # metres
_TURN, _SLIDE = math.radians(0.35), 0.02  # of drift in a metre, as a random walk
_SHUT = 0.15  # of the doors, for a robot that finds any shut


class Drive(NamedTuple):
    """Its frame begins where it wakes."""

    levels: Array  # of the building, as this robot finds it
    poses: list[Pose]  # in the building
    scans: Scans  # at the poses that its SLAM believes
    raster: Raster
    drawn: Array  # a sample of walls, in its frame
    true: Array  # and in the building

    @property
    def frame(self) -> Pose:
        return best_pose(self.drawn, self.true)

    def so_far(self, metres: float) -> Raster:
        return slam_map(self.scans[: round(metres / _STEP) + 1], Pose(), CELL)

    @property
    def metres(self) -> float:
        return _STEP * len(self.poses)

    def driven_on(self, metres: float, rng: np.random.Generator) -> "Drive":
        """To random goals."""
        goals = map(tuple, rng.choice(Ways(self.levels, CELL).points, 12))
        poses = tour(self.levels, CELL, [self.poses[-1][:2], *goals], _STEP)
        poses = [self.poses[-1], *poses[1 : round(metres / _STEP)]]
        reach, believed = self.scans[0][1].reach, self.scans[-1][0]
        more = _along(self.levels, poses, reach, believed, rng)
        scans = [*self.scans, *more.scans]
        ends = np.append(self.drawn, more.drawn), np.append(self.true, more.true)
        return Drive(self.levels, self.poses + poses, scans, slam_map(scans, Pose(), CELL), *ends)

    def error(self, first: "Drive", pose: Pose) -> float:
        """Of a pose in the frame of `first`, at the walls that they share, or else at all."""
        gaps, index = KDTree(first.true[:, None].view(float)).query(self.true[:, None].view(float))
        if (shared := gaps < 0.2).sum() < 10:
            return rms(moved(first.frame.compose(pose), self.drawn) - self.true)
        return rms(moved(pose, self.drawn[shared]) - first.drawn[index[shared]])

    def share(self, other: "Drive") -> float:
        """Of its floor, the part that the other has too."""
        rows, cols = np.nonzero(self.raster.levels[::4, ::4] == 0)
        there = other.frame.compose(other.raster.origin).inverse()
        there = there.compose(self.frame).compose(self.raster.origin)
        points = moved(there, (cols + 1j * rows) * 4 * CELL) / CELL
        return float((Grid.at(0, 0, other.raster.levels).under(points) == 0).mean())


@lru_cache(2)
def world(plan: str, seed: int) -> list[Drive]:
    """With an odd seed there is furniture, a tenth of which moves between drives. With every other
    pair of seeds, every other robot finds some doors shut."""
    floor, found = Floor(f"plans/{plan}", seed), []
    for index in range(DRIVES):
        floor.overnight()
        levels = floor.levels if seed % 2 else floor.plan
        found.append(drive(floor, levels, floor.spot(), shut=bool(seed & 2 and index % 2)))
    return found


def drive(floor: Floor, levels: Array, start: Pose, *, shut: bool = False) -> Drive:
    rng = floor.rng
    goals = [start[:2], *(floor.spot()[:2] for _ in range(8))]
    poses = tour(levels, CELL, goals, _STEP)[: round(rng.uniform(*_METRES) / _STEP)]
    levels = _with_doors_shut(levels, floor.plan, poses, rng) if shut else levels
    return _along(levels, poses, rng.choice(_RANGES), Pose(), rng)


def _along(levels: Array, poses: list[Pose], reach: float, first: Pose, rng) -> Drive:
    true, believed = scans_along(levels, CELL, poses, rng, reach), [first]
    for last, pose in pairwise(poses):
        slip = Pose(*rng.normal(0, [_SLIDE, _SLIDE, _TURN]) * math.sqrt(_STEP))
        believed.append(believed[-1].compose(last.inverse().compose(pose)).compose(slip))
    scans = [(pose, scan) for pose, (_, scan) in zip(believed, true, strict=True)]
    return Drive(levels, poses, scans, slam_map(scans, Pose(), CELL), _ends(scans), _ends(true))


def _ends(scans: Scans) -> Array:
    ends = []
    for pose, scan in scans:
        beams = np.flatnonzero(np.isfinite(scan.ranges))[::15]
        ends.append(moved(pose, scan.ranges[beams] * np.exp(1j * scan.angles[beams])))
    return np.concatenate(ends)


def _with_doors_shut(levels: Array, plan: Array, poses: list[Pose], rng) -> Array:
    """A door is a gap of up to 1.3 m in a wall of up to 0.6 m. None on the robot's way is shut."""
    levels, way = levels.copy(), np.array([(y, x) for x, y, _ in poses]) / CELL
    for along, shape in enumerate([(27, 1), (1, 27)]):
        gaps, _ = ndimage.label(ndimage.binary_closing(plan > 50, np.ones(shape)) & (plan == 0))
        for box in ndimage.find_objects(gaps):
            sides = [(one.stop - one.start) * CELL for one in box]
            middle = [(one.stop + one.start) / 2 for one in box]
            off_the_way = np.hypot(*(way - middle).T).min() * CELL > 1
            if sides[along] >= 0.6 >= sides[1 - along] and off_the_way and rng.random() < _SHUT:
                levels[box] = 100
    return levels

"""Maps with known poses for the merge benchmarks: stretches of logs, SLAM runs, floor plans."""

import contextlib
import io
import json
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from resilient_field_recovery.cli.main import main
from resilient_field_recovery.grid.cells import WALL, Array, Grid, to_levels, to_values
from resilient_field_recovery.grid.mapfile import Map, load_map, save_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.scans.mapper import Scan
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.carmen import read_log
from resilient_field_recovery.lab.reference import counting_map
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.registration.walls import displacement

from .harness import ROOT, cpu_seconds

DATA = ROOT.parent / "shared" / "data"
LOGS = "intel", "aces", "freiburg-101", "seattle"
CELL = 0.05

# No survey exists. These are the poses that `merge` found, at which the overlays show the walls
# together, so they tell a right placement from a wrong one but cannot measure its error.
RUNS = {
    "ipa_apartment/a/map": Pose(-0.18, 0.15, -0.024),
    "ipa_apartment/b/map": Pose(),
    "ipa_office/a/map": Pose(),
    "ipa_office/b/map": Pose(-16.82, -7.56, 0.88),
    "gdc_floor3/3ne": Pose(),
    "gdc_floor3/3ne-real-new": Pose(-13.64, 2.96, 3.118),
    "gdc_floor4/4": Pose(),
    "three_mappers/cartographer": Pose(),
    "three_mappers/gmapping": Pose(0.0, 0.04, 0.034),
    "three_mappers/karto": Pose(-0.02, 0.02, 0.034),
}


class Sample(NamedTuple):
    """A map, the place that it shows, and the pose of its frame there."""

    place: str
    raster: Raster
    frame: Pose

    def walls(self) -> Array:
        """The middles of its wall cells as x + iy, in its own frame."""
        rows, cols = np.nonzero(self.raster.levels >= WALL)
        return moved(self.raster.origin, (cols + 0.5 + 1j * (rows + 0.5)) * self.raster.resolution)

    def error(self, first: "Sample", pose: Pose) -> float:
        """How far a pose in the frame of `first` puts its walls from their true place."""
        if first.place != self.place:
            return math.inf
        return displacement(self.walls(), first.frame.compose(pose), self.frame)

    def share(self, other: "Sample") -> float:
        """The share of its wall cells that lie within 10 cm of the other's."""
        if other.place != self.place:
            return 0.0
        mine, theirs = (moved(one.frame, one.walls())[:, None].view(float) for one in (self, other))
        return float((KDTree(theirs).query(mine, distance_upper_bound=0.1)[0] < 1).mean())


def scans_of(log: str, reach: float) -> list[tuple[Pose, Scan]]:
    return read_log(DATA / "laser" / f"{log}-corrected.log.gz", reach)


def mapped(place: str, scans: Sequence[tuple[Pose, Scan]], frame: Pose, beams: int = 1) -> Sample:
    """What a robot that counts from `frame` makes of these scans."""
    back = frame.inverse()
    box, levels = counting_map([(back.compose(pose), scan) for pose, scan in scans], CELL, beams)
    return Sample(place, Raster(levels, CELL, Pose(box.col * CELL, box.row * CELL)), frame)


def any_frame(rng: np.random.Generator) -> Pose:
    return Pose(*rng.uniform(-30, 30, 2).tolist(), rng.uniform(-math.pi, math.pi))


def stretches(log: str, count: int, reach: float, rng: np.random.Generator) -> list[Sample]:
    """A log cut into stretches that have no scan in common, each in a random frame."""
    scans = scans_of(log, reach)
    parts = np.array_split(np.arange(len(scans)), count)
    return [mapped(log, scans[part[0] : part[-1] + 1], any_frame(rng)) for part in parts]


def generated(seed: int, rooms: tuple[int, int] = (3, 4), cell: float = CELL) -> Sample:
    plan = floor_plan(cell, np.random.default_rng(seed), rooms)
    return Sample(f"{seed:04} generated", Raster(plan, cell, Pose()), Pose())


def piece(
    whole: Sample, x: float, y: float, width: float, height: float, rng: np.random.Generator
) -> Sample:
    """A rectangle of a map, in metres from the map's corner, in a random frame."""
    source, frame = whole.raster, any_frame(rng)
    col, row, cols, rows = (max(0, round(n / source.resolution)) for n in (x, y, width, height))
    corner = source.origin.compose(Pose(col * source.resolution, row * source.resolution))
    origin = frame.inverse().compose(whole.frame).compose(corner)
    levels = source.levels[row : row + rows, col : col + cols]
    return Sample(whole.place, Raster(levels, source.resolution, origin), frame)


def save(file: Path, raster: Raster) -> None:
    save_map(file, Map(to_values(raster.levels), raster.resolution, raster.origin))


class Outcome(NamedTuple):
    levels: Grid
    entries: list[dict[str, Any]]  # of merge.json
    seconds: float  # of CPU


def merged(rasters: Sequence[Raster], align: str) -> Outcome:
    """What `field-recovery merge` makes of these maps, from files to files."""
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, f"{index}.yaml") for index in range(len(rasters))]
        for file, raster in zip(files, rasters, strict=True):
            save(file, raster)
        began = cpu_seconds()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            main(["merge", *map(str, files), "--align", align, "--out", f"{name}/out"])
        seconds = cpu_seconds() - began
        made = load_map(f"{name}/out/map.yaml")
        entries = json.loads(Path(name, "out/merge.json").read_text())["maps"]
    col, row = (round(metres / made.resolution) for metres in made.origin[:2])
    return Outcome(Grid.at(row, col, to_levels(made.values)), entries, seconds)


def runs() -> list[Sample]:
    samples = []
    for name, frame in RUNS.items():
        raster = raster_of(DATA / "runs" / f"{name}.yaml", name)
        samples.append(Sample(name.partition("/")[0], raster, frame))
    return samples

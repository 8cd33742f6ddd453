"""`merge` beside MRPT's `grid-matching` (Debian's mrpt-apps and mrpt-common), on drifted maps."""

import json
import math
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.lidar import cast
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.registration.walls import rms

from .harness import COMMAND, cpu_seconds, table
from .merge_maps import DATA, LOGS

_SETTINGS = Path("/usr/share/mrpt/config_files/grid-matching/gridmatch_example.ini")
_REACH, _BEAMS = 10.0, 721  # metres; MRPT has a beam at each end of the circle
_RIGHT = 1.0  # metres, RMS, that a pose may leave at the true points


def _timed(folder: Path, *words: object) -> tuple[str, float]:
    """A command's output, and its seconds of CPU."""
    before = cpu_seconds()
    done = subprocess.run(
        list(map(str, words)), cwd=folder, capture_output=True, text=True, check=False, timeout=300
    )
    return done.stdout, cpu_seconds() - before


def _rescan(file: Path, path: list[list[float]], out: Path) -> None:
    """MRPT takes scans and not grids, so scan the map from where its robot stood."""
    raster, lines = raster_of(file, file.name), []
    for when, (x, y) in enumerate(path):
        inside = raster.origin.inverse().compose(Pose(x, y))
        ranges = cast(raster.levels, raster.resolution, inside, _REACH, _BEAMS - 1).ranges
        ranges = np.where(np.isfinite(ranges), ranges, _REACH)[np.arange(_BEAMS) % ranges.size]
        lidar = 0, -math.pi, math.tau, math.tau / (_BEAMS - 1), _REACH, 0.01, 0, _BEAMS
        words = "ROBOTLASER1", *lidar, *ranges.round(3), 0, *(x, y, 0) * 2, *[0] * 5
        lines.append(" ".join(map(str, (*words, when + 1, "host", when + 1))) + "\n")
    (log := out.with_suffix(".log")).write_text("".join(lines))
    _timed(out.parent, "carmen2simplemap", "-q", "-i", log, "-o", out)


def _theirs(folder: Path, a: str, b: str) -> tuple[Pose | None, float]:
    maps = "-1", f"{a}.simplemap", "-2", f"{b}.simplemap"
    flags = "--match", "--nosave", "--most-likely-only", "--config", _SETTINGS
    text, cpu = _timed(folder, "grid-matching", *flags, *maps)
    found = re.search(r"Mean pose:\s*\((\S+),(\S+),(\S+)deg", text)
    if not found or "SoG has 0 modes" in text:
        return None, cpu
    x, y, degrees = map(float, found.groups())
    return Pose(x, y, math.radians(degrees)), cpu


def _ours(folder: Path, *files: Path) -> tuple[Pose | None, float]:
    _, cpu = _timed(folder, *COMMAND, "merge", *files, "--out", "merged")
    entry = json.loads((folder / "merged/merge.json").read_text())["maps"][1]
    return (Pose(*entry["pose"]) if entry["used"] else None), cpu


def run() -> None:
    if not (DATA.is_dir() and shutil.which("grid-matching") and _SETTINGS.exists()):
        print("\nSkipped MRPT: it needs mrpt-apps, mrpt-common and the maps in ../shared/data")
        return
    results: dict[str, list[tuple[float, float]]] = {"merge": [], "grid-matching": []}
    for log in LOGS:
        maps = DATA / "drifted" / log
        truth = json.loads((maps / "truth.json").read_text())
        with tempfile.TemporaryDirectory() as name:
            for index, path in enumerate(truth["paths"]):
                _rescan(maps / f"{index}.yaml", path, Path(name, f"{index}.simplemap"))
            for pair, points in truth["pairs"].items():
                a, b = (np.asarray(points[side]) @ [1, 1j] for side in "ab")
                ours = _ours(Path(name), *(maps / f"{index}.yaml" for index in pair.split()))
                both = ours, _theirs(Path(name), *pair.split())
                for each, (pose, cpu) in zip(results.values(), both, strict=True):
                    each.append((rms(moved(pose, b) - a) if pose else math.nan, cpu))
    rows = []
    for label, each in results.items():
        errors, seconds = np.transpose(each)
        right = errors[errors < _RIGHT]
        counts = len(each), right.size, (errors >= _RIGHT).sum()
        rows.append([label, *counts, f"{np.median(right):.2f} m", f"{np.median(seconds):.2f} s"])
    table("Drifted pairs", ["", "pairs", "placed", "wrong", "median error", "CPU"], rows)

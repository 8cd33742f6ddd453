"""Pairs of maps in unknown frames: how many are placed, how well, and how many wrongly."""

import time
from itertools import combinations, count, islice
from typing import NamedTuple

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.registration import align, grade
from resilient_field_recovery.registration.walls import find_walls

from .harness import table
from .merge_baseline import AVAILABLE, baseline
from .merge_maps import DATA, LOGS, Sample, generated, piece, runs, stretches

# Stretches a log, and metres of range.
_CUTS = (3, 30.0), (6, 15.0), (8, 10.0)
_WRONG = 0.5  # metres
_STRANGERS = 100


class Trial(NamedTuple):
    error: float | None  # if placed
    seconds: float


def _ours(first: Sample, second: Sample) -> tuple[Trial, grade.Match]:
    began = time.process_time()
    verdict = align.search(find_walls(first.raster), find_walls(second.raster))
    pose = verdict.fit.pose if verdict.fit and not verdict.doubt else None
    return _trial(first, second, pose, began), verdict


def _theirs(first: Sample, second: Sample) -> Trial:
    began = time.process_time()
    return _trial(first, second, baseline(first.raster, second.raster), began)


def _trial(first: Sample, second: Sample, pose: Pose | None, began: float) -> Trial:
    seconds = time.process_time() - began
    return Trial(pose and second.error(first, pose), seconds)


def groups() -> dict[str, list[tuple[Sample, Sample]]]:
    """The pairs, by what they have in common."""
    rng = np.random.default_rng(12)
    cuts = [stretches(log, *cut, rng) for log in LOGS for cut in _CUTS]
    both, one, less = [], [], []
    for first, second in (pair for cut in cuts for pair in combinations(cut, 2)):
        shares = first.share(second), second.share(first)
        (both if min(shares) >= 0.2 else one if max(shares) >= 0.2 else less).append(
            (first, second)
        )
    real = runs()
    everything = [*real, *(sample for cut in cuts for sample in cut)]
    strangers = [(a, b) for a, b in combinations(everything, 2) if a.place[:4] != b.place[:4]]
    pairs = list(combinations(real, 2))
    return {
        "logs: each has a fifth of its walls in the other": both,
        "logs: only one has": one,
        "logs: neither has": less,
        "runs of one place": [(a, b) for a, b in pairs if a.place == b.place],
        "floor 3 and floor 4": [
            (a, b) for a, b in pairs if (a.place, b.place) == ("gdc_floor3", "gdc_floor4")
        ],
        "different buildings": [strangers[i] for i in rng.permutation(len(strangers))[:_STRANGERS]],
        "generated: other rooms within the same outer walls": [
            (generated(seed), piece(generated(seed + 1), 12 * (seed % 2), 0, 12, 17, rng))
            for seed in range(100, 140)
        ],
        "15 m squares of floor 3 that do not meet": _apart(*real[4:6], rng),
    }


def _apart(one: Sample, other: Sample, rng: np.random.Generator) -> list[tuple[Sample, Sample]]:
    """The hardest case: a floor of like offices, where the true place is not on offer."""

    def square(whole: Sample) -> Sample:
        at = moved(whole.raster.origin.inverse(), rng.choice(whole.walls()))
        return piece(whole, float(at.real) - 7.5, float(at.imag) - 7.5, 15, 15, rng)

    pairs = ((square(one), square(other)) for _ in count())
    return list(islice((pair for pair in pairs if not pair[1].share(pair[0])), 30))


def _cells(trials: list[Trial], *, surveyed: bool) -> list[object]:
    errors = [trial.error for trial in trials if trial.error is not None]
    right = [error for error in errors if error < _WRONG]
    median = f"{100 * np.median(right):.1f} cm" if right and surveyed else ""
    seconds = np.median([trial.seconds for trial in trials])
    return [len(right), len(errors) - len(right), median, f"{seconds:.2f} s"]


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped merging real maps: they are not in ../shared/data")
        return
    if not AVAILABLE:
        print("\nSkipped the baseline: it needs OpenCV 4")
    rows, margins, floors = [], [], []
    for name, pairs in groups().items():
        trials, verdicts = zip(*(_ours(*pair) for pair in pairs), strict=True)
        surveyed = name.startswith("logs")
        theirs = [_theirs(*pair) for pair in pairs if AVAILABLE]
        cells = _cells(theirs, surveyed=surveyed) if theirs else [""] * 4
        rows.append([name, len(pairs), *_cells(list(trials), surveyed=surveyed), *cells])
        right, wrong = [], []
        for (first, second), (fit, _, margin, _) in zip(pairs, verdicts, strict=True):
            if fit and first.place.startswith("gdc") and name.startswith(("runs", "floor")):
                floors.append([first.place, second.place, f"{grade.difference(fit):.2f}"])
            if fit:
                (right if second.error(first, fit.pose) < _WRONG else wrong).append(margin)
        leads = (f"{np.median(right):.1f}" if right else ""), (f"{max(wrong):.2f}" if wrong else "")
        margins.append([name, *leads])
    columns = ["confirmed", "wrong", "median error", "time"]
    table("Pairs of maps", ["", "pairs", *columns, *(f"baseline: {c}" for c in columns)], rows)
    title = "The best pose's lead over all others, where 1 is needed"
    table(title, ["", "median when it is right", "most when it is wrong"], margins)
    table("Like floors", ["", "", "difference, where 1 is the most for one place"], floors)

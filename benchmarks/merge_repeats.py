"""How often a pair of short drives is confirmed, and how often wrongly, as the threshold moves."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.registration import align, grade
from resilient_field_recovery.registration.walls import find_walls

from .drives import DRIVES, HELD_OUT, RIGHT, TUNING, world
from .harness import ROOT, spread, table
from .merge_maps import DATA

# The rule was set on seeds 0 to 39 of the tuning plans.
_SETS = {
    "another building": (HELD_OUT, range(100, 120)),
    "new drives in the two that the rule was set on": (TUNING, range(100, 124)),
}
_KINDS = "bare", "furnished", "bare, some doors shut", "furnished, some doors shut"
_IN_VIEW = 3.0  # metres within which one robot's lidar would show the other
_ONWARD = 150  # metres
_PICTURE = ROOT / "results" / "confirmed.png"


class Trial(NamedTuple):
    plan: str
    seed: int
    drives: tuple[int, int]
    overlaps: bool  # whether a third of one's floor is in the other
    lead: float
    confirmed: bool
    right: bool
    pose: Pose
    met: bool  # whether the pose puts the robots close together at one moment


def trials_in(plan: str, seed: int) -> list[Trial]:
    drives, trials = world(plan, seed), []
    walls = [find_walls(one.raster) for one in drives]
    for i, j in combinations(range(len(drives)), 2):
        (a, b), match = (drives[i], drives[j]), align.search(walls[i], walls[j])
        right = bool(match.fit) and b.error(a, match.fit.pose) < RIGHT
        overlaps = max(a.share(b), b.share(a)) > 1 / 3
        pose = match.fit.pose if match.fit else Pose()
        at_once = zip(a.scans, b.scans, strict=False)
        met = any(p.is_near(pose.compose(q), _IN_VIEW, 7) for (p, _), (q, _) in at_once)
        grades = match.lead, not match.doubt
        trials.append(Trial(plan, seed, (i, j), overlaps, *grades, right, pose, met))
    return trials


def _row(name: str, trials: Sequence[Trial]) -> list[object]:
    overlapping, cells = [one for one in trials if one.overlaps], []
    for taken in (lambda one: one.confirmed), (lambda one: one.lead >= grade.TENTATIVE):
        cells.append(f"{np.mean([one.right and taken(one) for one in overlapping]):.1%}")
        cells.append(sum(taken(one) and not one.right for one in trials))
    return [name, len(trials), len(overlapping), *cells]


def _other_evidence(trials: Sequence[Trial]) -> None:
    """What else could settle the pairs that are tentative."""
    placed = [one for one in trials if one.lead >= grade.TENTATIVE]
    poses = {(t.plan, t.seed, *t.drives): t.pose for t in placed}
    poses |= {(*key[:2], key[3], key[2]): pose.inverse() for key, pose in poses.items()}

    def in_a_loop(one: Trial) -> bool:
        (i, j), world = one.drives, (one.plan, one.seed)
        ways = [(poses.get((*world, i, k)), poses.get((*world, k, j))) for k in range(DRIVES)]
        return any(a and b and a.compose(b).is_near(one.pose, 1.5, 0.1) for a, b in ways)

    tentative = [one for one in placed if not one.confirmed]
    rows = [
        [name, len(of), sum(one.met for one in of), sum(map(in_a_loop, of))]
        for name, right in (("right", True), ("wrong", False))
        for of in [[one for one in tentative if one.right == right]]
    ]
    table("Tentative pairs", ["", "pairs", "robots in view", "in a loop that agrees"], rows)


def _taken_back(plan: str, seed: int, pair: tuple[int, int]) -> str:
    """Both robots drive on, and one of them merges after every 5 m."""
    rng, merger = np.random.default_rng(seed), Merger({}, own="a", confirmed_only=True)
    drives = [world(plan, seed)[index] for index in pair]
    longer = [one.driven_on(_ONWARD, rng) for one in drives]
    for metres in range(0, _ONWARD, 5):
        for name, one, whole in zip("ab", drives, longer, strict=True):
            merger.atlas.update(name, whole.so_far(one.metres + metres))
        merger.finish()
        pose = merger.merged.poses.get("b")
        if not pose or longer[1].error(longer[0], pose) < 5 * RIGHT:
            return f"{metres} m" + ", and placed rightly" * bool(pose)
    return f"not in {_ONWARD} m"


def _plot(sets: dict[str, list[Trial]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, trials in sets.items():
        lead, right, overlaps = np.transpose([(t.lead, t.right, t.overlaps) for t in trials])

        def point(threshold, lead=lead, right=right, overlaps=overlaps):
            taken = lead >= threshold
            return 1000 * np.mean(taken * (1 - right)), 100 * np.mean((taken * right)[overlaps > 0])

        (line,) = axes.plot(*np.transpose([point(t) for t in np.geomspace(0.1, 4, 300)]))
        line.set_label(f"{name} ({len(trials):,} pairs)")
        for threshold, marker in (grade.CONFIRMED, "o"), (grade.TENTATIVE, "s"):
            axes.plot(*point(threshold), marker, color=line.get_color())
    axes.plot([], [], "ok", label="the threshold for confirmed")
    axes.plot([], [], "sk", label="the threshold for tentative")
    axes.set_xscale("symlog", linthresh=1)
    axes.set_xticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
    axes.set(xlim=(-0.05, 100), ylim=(50, 100), xlabel="placed wrongly, in 1,000 pairs")
    axes.set_ylabel("placed rightly, % of the pairs that share a third")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    _PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(_PICTURE, dpi=110)


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped short drives: the floor plans are not in ../shared/data")
        return
    sets, rows = {}, []
    for name, (plans, seeds) in _SETS.items():
        found = spread(trials_in, [(plan, seed) for plan in plans for seed in seeds])
        sets[name] = trials = [trial for of in found.values() for trial in of]
        rows.append(_row(name, trials))
        for index, kind in enumerate(_KINDS):
            rows.append(_row(f"- {kind}", [one for one in trials if one.seed % 4 == index]))
    header = ["", "pairs", "that share a third", "confirmed", "wrongly", "placed", "wrongly"]
    table("Short drives in floor plans", header, rows)
    wrong = [one for of in sets.values() for one in of if one.confirmed and not one.right]
    back = spread(_taken_back, [one[:3] for one in wrong])
    rows = [[*one[:3], f"{one.lead:.2f}", back[one[:3]]] for one in wrong]
    table("Confirmed wrongly", ["plan", "seed", "drives", "lead", "taken back after"], rows)
    _other_evidence([one for of in sets.values() for one in of])
    _plot(sets)

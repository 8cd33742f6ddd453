"""What became of each robot's map in a drawing, as a `Merged`."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ..grid.cells import NOTHING
from ..registration.grade import unlike
from ..voting.doors import Doorway
from .atlas import RunKey, Runs, current
from .canvas import MapLattice
from .merged import Change, Door, Merged
from .placement import Placement
from .verdict import Evidence, Judgement

_Value = TypeVar("_Value")


def report(
    runs: Runs,
    evidence: Evidence,
    verdict: Judgement,
    oversize: Mapping[RunKey, str],
    doorways: Sequence[Doorway],
    lattice: MapLattice,
) -> Merged:
    """It has no cells yet."""
    matches, givens, placement, layers, *_ = evidence
    maps = current(runs)
    robots = {run.key: name for name, run in maps.items() if not run.prior}
    priors = {run.key: name for name, run in maps.items() if run.prior}
    lay = {
        key: warp for key, warp in verdict.lay.items() if key in layers or key in verdict.distrusted
    }
    poses = {key: warp.pose.wrapped() for key, warp in lay.items()}
    voters = {
        key: name for key, name in sorted(robots.items()) if key in layers.keys() - verdict.out
    }
    others = {key: name for key, name in voters.items() if name != givens.own}

    hanging = dict.fromkeys(verdict.lay, "it fits only through a map that is left out")
    reasons = {**hanging, **oversize, **verdict.left_out}
    unplaced = {
        key: reasons.get(key) or placement.why_not(key, matches) for key in runs.keys() - lay
    }
    disputed = {name: why for name, why in sorted(verdict.disputed.items()) if name != givens.own}
    own_links = [fit for pair, fit in placement.links.items() if givens.anchor in pair]
    guessed = bool(own_links) and len(placement.confirmed) == 1 and runs[givens.anchor].restarted
    return Merged(
        raster=lattice.raster(NOTHING),
        maps=maps,
        anchor=givens.anchor.robot,
        poses=_named(poses, robots),
        warps=_named(lay, robots | priors),
        used=list(voters.values()),
        unplaced=_named(unplaced, robots),
        distrusted={key.robot: why for key, why in sorted(verdict.distrusted.items())},
        disputed=disputed | _named(placement.doubts, voters),
        misaligned=_named(verdict.misaligned, others),
        unconfirmed=_named(placement.unconfirmed(givens), voters),
        own_slip=verdict.own_slip,
        links={
            (a.robot, b.robot): fit
            for (a, b), fit in {**matches.links, **placement.links}.items()
            if (a, b) in placement.links or ({a, b} <= lay.keys() and {a, b} & verdict.out)
        },
        doors=[
            Door(*lattice.point(place), round(width, 2), open_in, shut_in, opened)
            for place, width, open_in, shut_in, opened in doorways
        ],
        changes=[
            Change(*lattice.point(place), round(metres, 2), built, name)
            for place, metres, built, name in sorted(verdict.differences, key=lambda d: -d.metres)
        ],
        priors=_named(poses, priors),
        unplaced_priors=_named(unplaced, priors),
        runs={
            key: warp for key, warp in lay.items() if key not in verdict.out or key == givens.anchor
        },
        unplaced_runs={key: why for key, why in unplaced.items() if runs[key].finished},
        guessed=guessed,
        tentative={key: one for key, one in placement.tentative.items() if key not in verdict.out},
        unlike=[name for key, name in others.items() if _is_unlike(key, givens.anchor, placement)],
    )


def _is_unlike(key: RunKey, anchor: RunKey, placement: Placement) -> bool:
    """Whether it differs much from every map that places it."""
    fits = [fit for pair, fit in placement.links.items() if key in pair]
    return key != anchor and bool(fits) and all(map(unlike, fits))


def _named(table: Mapping[RunKey, _Value], names: Mapping[RunKey, str]) -> dict[str, _Value]:
    return {name: table[key] for key, name in names.items() if key in table}

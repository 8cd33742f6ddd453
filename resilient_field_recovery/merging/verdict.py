"""The judge's stage of a drawing: which runs are left out, and what people are to be told."""

from collections.abc import Mapping
from typing import NamedTuple

from ..grid.warp import Warp
from ..voting.contradiction import Outline
from ..voting.differences import Difference, differences
from ..voting.judge import contradictions, disputed, distrusted
from ..voting.reading import Dates
from ..voting.tolerance import outline_cell
from .atlas import RunKey
from .canvas import Layer
from .matches import Matches
from .misfits import at_a_wrong_pose, slipped
from .placement import Givens, Placement


class Judgement(NamedTuple):
    distrusted: Mapping[RunKey, str] = {}
    left_out: Mapping[RunKey, str] = {}  # out of place or slipped, which is no lie
    own_slip: str = ""
    lay: Mapping[RunKey, Warp] = {}  # each run's last warp, also of those that are out
    disputed: Mapping[str, str] = {}
    misaligned: Mapping[RunKey, str] = {}
    differences: tuple[Difference, ...] = ()

    @property
    def out(self) -> frozenset[RunKey]:
        return frozenset(self.distrusted) | frozenset(self.left_out)


class Evidence(NamedTuple):
    matches: Matches
    givens: Givens
    placement: Placement
    layers: Mapping[RunKey, Layer]
    dates: Mapping[RunKey, Dates]
    resolution: float
    located: bool  # whether this robot knows where it is, and so what it has in view


def judged(last: Judgement, evidence: Evidence) -> Judgement:
    """The verdict with more runs out; or, if the rest may stay, with what is in doubt among them.

    A map at a wrong pose contradicts the others but is no liar, so it goes first. A robot is
    judged by all that it votes with, so a liar gains nothing by beginning a new run.
    """
    matches, givens, placement, layers, dates, resolution, located = evidence
    wrong = at_a_wrong_pose(matches, placement, givens)
    if wrong.left_out:
        return last._replace(left_out={**last.left_out, **wrong.left_out})

    cell = outline_cell(resolution)
    keys = sorted(
        key for key, layer in layers.items() if not (layer.run.prior or key in givens.out)
    )
    outlines: dict[str, Outline] = {}
    for key in keys:
        earlier, run = outlines.get(key.robot), (layers[key].outline, dates[key])
        outlines[key.robot] = earlier.under(*run) if earlier else Outline(*run)
    found = contradictions(outlines)
    if liars := distrusted(found, outlines, placement.witnesses, cell, givens.own * located):
        charged = {key: liars[key.robot] for key in keys if key.robot in liars}
        return last._replace(distrusted={**last.distrusted, **charged})

    broken = slipped(matches, placement, givens)
    last = last._replace(own_slip=last.own_slip or broken.own)
    if broken.left_out:
        return last._replace(left_out={**last.left_out, **broken.left_out})
    return last._replace(
        disputed=disputed(found, outlines, cell),
        misaligned=broken.in_doubt | wrong.in_doubt,
        differences=tuple(differences(found, outlines, cell)) if givens.own else (),
    )

"""Voting again only where maps or their ages have changed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..grid.ages import UNDATED
from ..grid.cells import NOTHING, Box, Grid, corners
from ..registration.pose_graph import Pair
from ..voting.misalignment import Misalignment
from .canvas import box_of
from .decision import MARGIN, Dating, Decision, vote
from .witnesses import Witnesses


class Question(NamedTuple):
    """What a vote depends on, besides the maps and their ages."""

    own: str
    witnesses: Witnesses
    resolution: float
    suspects: Sequence[Pair]
    bent: Sequence[str]

    def put(
        self, patches: Mapping[str, Grid], dating: Dating | None, judged: Misalignment | None = None
    ) -> Decision:
        return vote(patches, *self, dating, judged)


class _Held(NamedTuple):
    key: object
    patches: Mapping[str, Grid]
    dating: Dating | None
    decision: Decision
    provisional: bool


class Votes:
    """The votes of the last drawing, from which those of the next one start."""

    def __init__(self) -> None:
        self._last: list[_Held] = []
        self._now: list[_Held] = []
        self._thorough = True

    @property
    def provisional(self) -> bool:
        return any(held.provisional for held in self._now)

    def turn(self, *, thorough: bool) -> None:
        """Begin a drawing. Unless it is `thorough`, the last judgement of each map may stand."""
        self._last, self._now, self._thorough = self._now, [], thorough

    def decide(
        self, question: Question, patches: Mapping[str, Grid], dating: Dating | None
    ) -> Decision:
        key, decision, provisional = (question, list(patches), dating and dating.sure), None, False
        if last := next((held for held in self._last if held.key == key), None):
            margin = math.ceil(MARGIN / 2 / question.resolution)
            changes = _changes(last, patches, dating, question.resolution)
            boxes = _joined([box.dilated(margin) for box in changes if box.size])
            cells = sum(box.dilated(margin).size for box in boxes)
            provisional = last.provisional or bool(boxes)
            if not provisional or (
                not self._thorough and 2 * cells < last.decision.levels.box.size
            ):
                decision = last.decision
                for box in boxes:
                    decision = _amended(decision, question, patches, dating, box, margin)
        held = _Held(key, patches, dating, decision or question.put(patches, dating), False)
        self._now.append(held._replace(provisional=provisional and bool(decision)))
        return held.decision


def _changes(
    last: _Held, patches: Mapping[str, Grid], dating: Dating | None, resolution: float
) -> Iterator[Box]:
    """Ages matter only where the last vote asked for them, which is where maps differ."""
    before, dated = last.dating.ages if last.dating else {}, last.decision.dated
    for name, patch in patches.items():
        if patch is not last.patches[name]:
            yield patch.differing(last.patches[name])
        if dating and (ages := dating.ages.get(name, UNDATED)) is not before.get(name, UNDATED):
            if not ages.times.box.size:
                yield patch.box if before.get(name, UNDATED).times.box.size else NOTHING.box
            elif (blocks := ages.differing(before.get(name, UNDATED))).size:
                places = dating.warps[name].apply(corners(blocks.dilated(1), ages.block))
                yield dated.cropped(box_of(places / resolution).overlap(patch.box)).marked()


def _joined(boxes: list[Box]) -> list[Box]:
    """Each is enclosed with an earlier one wherever that makes for fewer cells."""
    joined: list[Box] = []
    for box in sorted(boxes, key=lambda box: -box.size):
        for index, other in enumerate(joined):
            if (both := Box.enclosing([box, other])).size <= box.size + other.size:
                joined[index] = both
                break
        else:
            joined.append(box)
    return joined


def _amended(
    last: Decision,
    question: Question,
    patches: Mapping[str, Grid],
    dating: Dating | None,
    box: Box,
    margin: int,
) -> Decision:
    """A decision with the cells in a box voted on again."""
    if last.flagged:  # the vote is held again without them
        return last
    around = box.dilated(margin)
    parts = {
        n: patch.cropped(around) if n in last.used else NOTHING for n, patch in patches.items()
    }
    new = question.put(parts, dating, last.misalignment or Misalignment(set(), set(), set(), False))
    current, changes = {}, {}
    for name in last.used:
        part = last.current[name].pasted(new.current[name].on(box))
        current[name] = patches[name] if part.same(patches[name]) else part
        changes[name] = [
            sighting
            for decision, inside in ((last, False), (new, True))
            for sighting in decision.changes.get(name, ())
            if box.touches(Box(sighting.row, sighting.col, 1, 1)) == inside
        ]
    levels = last.levels.pasted(new.levels.on(box))
    dated = Grid(levels.box, last.dated.on(levels.box).cells.copy())
    dated.cropped(box).cells[:] = new.dated.on(box.overlap(levels.box)).cells
    return last._replace(levels=levels, current=current, changes=changes, dated=dated)

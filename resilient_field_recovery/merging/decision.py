"""The vote among placed maps."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..grid.ages import NO_AGE, Ages
from ..grid.cells import NOTHING, UNKNOWN, WALL, Array, Box, Grid
from ..grid.masks import closed, dilated
from ..grid.warp import Warp
from ..registration.pose_graph import Pair
from ..voting.compare import Comparison, View
from ..voting.doubles import clear_doubles
from ..voting.fuse import Fused, fuse
from ..voting.misalignment import Misalignment
from ..voting.tally import Seen, maximum_of
from ..voting.timeline import Sighting, plausible, sightings, without
from ..voting.tolerance import Tolerance
from .witnesses import Witnesses

MARGIN = 2.0  # metres round an overlap that the vote sees: ten times its reach
_ROUGH = 12.0  # metres of whole wall by which honest bent maps may differ: E5 needs over 8
_LONG_AGO = -1e12  # seconds; a robot's own reading is newer than another's that has no age


class Decision(NamedTuple):
    """The dictionaries go by the name of a map."""

    levels: Grid
    used: list[str]
    flagged: dict[str, str]
    misaligned: dict[str, str]
    disputed: dict[str, str]
    current: Mapping[str, Grid]  # those used, without what two newer maps deny
    changes: Mapping[str, list[Sighting]]  # that no second map has confirmed
    misalignment: Misalignment | None = None  # by the maps' order, if any two meet
    dated: Grid = Grid.blank(NOTHING.box, bool)  # the cells whose ages were asked for
    refused: Mapping[str, str] = {}  # placed on the word of a map that it contradicts


class Dating(NamedTuple):
    """When the maps were read. Those with no entry have no age."""

    ages: Mapping[str, Ages]
    warps: Mapping[str, Warp]  # from each map's frame to the lattice's
    sure: bool  # whether the robot knows where it is, and so what it has in view

    def seen(self, names: Sequence[str], own: str, resolution: float, asked: Grid) -> Seen:
        """It marks the cells that it is `asked` about."""

        def seen(index: int, rows: Array, cols: Array, wall: Array) -> Array:
            asked.cells[rows - asked.box.row, cols - asked.box.col] = True
            name, times = names[index], np.full(rows.shape, NO_AGE)
            if name in self.ages:
                points = self.warps[name].undo((cols + 0.5 + 1j * (rows + 0.5)) * resolution)
                times = self.ages[name].at(points, wall)
            return np.maximum(times, _LONG_AGO) if name == own else times

        return seen


def vote(
    patches: Mapping[str, Grid],
    own: str,
    witnesses: Witnesses,
    resolution: float,
    suspects: Sequence[Pair] = (),
    bent: Sequence[str] = (),
    dating: Dating | None = None,
    judged: Misalignment | None = None,
) -> Decision:
    """Judge and vote. Of the `suspects`, pairs that contradict each other are named as disputed.

    The maps that are not `bent` come first, and then the others in that order.
    """
    # The vote is held only where maps meet, so one vast map does not make it dear.
    names, tolerance = list(patches), Tolerance(resolution)
    box, margin = Box.enclosing(p.box for p in patches.values()), math.ceil(MARGIN / resolution)
    near = [patch.box.dilated(margin) for patch in patches.values() if patch.box.size]
    met = Box.enclosing(a.overlap(b) for a, b in combinations(near, 2) if a.touches(b))
    met = met.overlap(box.dilated(1))  # an outer wall may have to be drawn beyond every map
    if not met.size:
        return Decision(maximum_of(list(patches.values()), box), names, {}, {}, {}, patches, {})
    parts = {name: patch.cropped(met) for name, patch in patches.items()}
    if rough := 2 * len(bent) >= len(names):
        tolerance = tolerance._replace(whole=_ROUGH)
        parts = {name: _without_rim(part, tolerance.wide) for name, part in parts.items()}
    dated = Grid.blank(met, bool)
    fused = fuse(
        list(witnesses.one_vote(parts).values()),
        met,
        resolution,
        own=names.index(own) if own in names else None,
        independent=lambda *indices: witnesses.independent(*(names[index] for index in indices)),
        tolerance=tolerance,
        seen=dating.seen(names, own, resolution, dated) if dating else None,
        sure=bool(dating and dating.sure),
        judged=judged,
    )
    used = [n for i, n in enumerate(names) if i not in fused.flagged and i not in fused.unused]
    current = {name: patches[name] for name in used}
    for index, cells in fused.outdated.items():
        if patch := current.get(names[index]):
            current[names[index]] = without(patch, cells.on(patch.box).cells)
    read = {name: patch.cropped(met) for name, patch in current.items()}
    if rough:
        rims = maximum_of([parts[name] for name in used], met).cells < 0
        fused.levels.cells[rims] = maximum_of([read[name] for name in used], met).cells[rims]
    _clear_specks(fused.levels, read, own, witnesses, tolerance)
    if bent:
        ranked = [name for name in used if name not in bent] + [n for n in bent if n in used]
        clear_doubles(fused.levels, {name: read[name] for name in ranked}, bent, tolerance)
    levels = maximum_of([patches[name] for name in used], box).pasted(fused.levels)

    disputed = {
        names[index]: f"disagrees on {cells:,} cells, and nothing can settle it"
        for index, cells in fused.disputed.items()
    }
    changes = {
        name: sightings(parts[name], alone.on(parts[name].box).cells, resolution)
        for index, alone in fused.unconfirmed.items()
        if (name := names[index]) in used
    }

    def at_odds(*pair: str) -> bool:
        if not parts[pair[0]].box.touches(parts[pair[1]].box):
            return False
        rests = (_unexplained(parts[name], fused, names.index(name), tolerance) for name in pair)
        one, another = (View.of(rest, tolerance.wide) for rest in rests)
        return Comparison(one, another, tolerance).record.guilty

    refused = {}
    for pair in () if fused.flagged or judged else filter(set(used).issuperset, suspects):
        for name, other in (pair, pair[::-1]) if at_odds(*pair) else ():
            disputed.setdefault(name, f"it contradicts {other}, and nothing can settle it")
            # It is false, or the other has misplaced it. So it goes, but is not convicted.
            for third in filter(used.__contains__, witnesses.placed_without(name, other)):
                if name not in refused and at_odds(name, third):
                    refused[name] = f"it fits only {other}, and contradicts both that and {third}"
    flagged, misaligned = (
        {names[index]: why for index, why in of.items()} for of in (fused.flagged, fused.misaligned)
    )
    disputed = {name: why for name, why in disputed.items() if name not in (own, *misaligned)}
    return Decision(
        levels,
        used,
        flagged,
        misaligned,
        disputed,
        current,
        changes,
        fused.misalignment,
        dated,
        refused,
    )


def _unexplained(part: Grid, fused: Fused, index: int, tolerance: Tolerance) -> Grid:
    """A patch without the cells whose difference from the others is put down to time."""
    if alone := fused.unconfirmed.get(index):
        cells = alone.on(part.box).cells
        part = without(part, cells) if plausible(part, cells, tolerance) else part
    stale = fused.outdated.get(index)
    return without(part, stale.on(part.box).cells) if stale else part


def _without_rim(patch: Grid, cells: int) -> Grid:
    """Free space that ends without a wall is no evidence that none stands at its very edge."""
    known = np.pad(closed(patch.cells >= 0, min(cells, *patch.box.shape) // 2), 1)
    rim = dilated(~known, cells)[1:-1, 1:-1] & ~dilated(patch.cells >= WALL, cells)
    return Grid(patch.box, np.where(rim, np.int8(UNKNOWN), patch.cells))


def _clear_specks(
    levels: Grid, parts: Mapping[str, Grid], own: str, witnesses: Witnesses, tolerance: Tolerance
) -> None:
    """Between its beams a lidar leaves specks of unknown in free space, where a false wall would
    meet no denial. Against a wall that one other map alone has, a speck counts as free space."""
    filled = {
        name: Grid(p.box, p.cells + _specks(p.cells, tolerance.reach)) for name, p in parts.items()
    }
    walls, against = np.zeros((2, *levels.box.shape), np.uint16)
    specks = np.zeros(levels.box.shape, bool)
    for name, (box, cells) in witnesses.one_vote(filled).items():
        where, say = box.within(levels.box), np.uint8(2 if name == own else 1)
        walls[where] += say * (cells >= WALL)
        against[where] += say * (cells.view(np.uint8) < WALL)
        specks[where] |= cells > parts[name].cells
    levels.cells[specks & (walls == 1) & (against >= 2) & (levels.cells >= WALL)] = UNKNOWN


def _specks(cells: Array, reach: int) -> Array:
    """Gaps in free space of up to twice the reach. Near a wall, such a gap may be the wall's unseen
    inside, so there it must be a quarter of that. On the Intel log, walls in every gap then cost
    under 1% of the area that a robot can drive to, and 5% if no gap near a wall counts."""
    reach, free = min(reach, *cells.shape), cells.view(np.uint8) < WALL
    away = closed(free, reach) & ~dilated(cells >= WALL, reach)
    return np.asarray((cells < 0) & (away | closed(free, math.ceil(reach / 4))))

"""The walls that only one map has, and those that only one has seen go: for people to look at."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..grid.cells import WALL, Grid
from ..grid.masks import dilated, marked_cells
from .contradiction import Outline
from .judge import Contradictions
from .pieces import lengths_of, pieces_of
from .tolerance import SAME_MOMENT


class Difference(NamedTuple):
    place: complex  # in metres, in the lattice's frame
    metres: float
    built: bool  # or else gone
    seen_in: str


def differences(
    found: Contradictions, outlines: Mapping[str, Outline], cell: float
) -> Iterator[Difference]:
    """A map that is only out of date has none."""
    for name, outline in outlines.items():
        levels, dates = outline.levels, outline.dates
        pairs = {other: pair for other, pair in found[name].items() if other in outlines}
        for built in True, False:
            marked = Grid.blank(levels.box, bool)
            for pair in pairs.values():
                marked.cropped(pair.box).cells[:] |= pair.extra if built else pair.lacking
            rows, cols = marked_cells(marked.cells)
            places = (cols + levels.box.col + 0.5 + 1j * (rows + levels.box.row + 0.5)) * cell
            mine = outline.read_at(places, built, cell)
            agree, deny, newer, saw_it_go = np.zeros((4, places.size), int)
            for other, pair in pairs.items() if places.size else ():
                theirs = outlines[other]
                around = theirs.levels.on(pair.box.dilated(1))
                wall = Grid(around.box, dilated(around.cells >= WALL, 1)).under(places / cell)
                read = wall | (around.under(places / cell) >= 0)
                denies = read & (wall != built)
                agree, deny = agree + (read & ~denies), deny + denies
                newer += denies & (theirs.read_at(places, wall, cell) > mine + SAME_MOMENT)
                saw_it_go += denies & theirs.dates.saw_a_wall_go(places)
            # Of one map against one, the wall is listed, unless the other map has seen it go.
            news = (
                (saw_it_go == 0)
                if built
                else (newer < 2) & (dates.saw_a_wall_go(places) | (deny > 1))
            )
            marked.cells[rows, cols] = listed = news & (agree == 0)
            pieces, lengths = pieces_of(marked.cells), lengths_of(marked.cells, cell)
            for piece in np.flatnonzero(np.bincount(pieces) > 1):
                place = complex(places[listed][pieces == piece].mean())
                yield Difference(place, float(lengths[piece]), built, name)

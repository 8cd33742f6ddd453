"""Which maps are separate witnesses, and which lie where they do on one robot's word.

A robot that alone joins two maps can lay one on the other, by pasting a part of it into its own.
In the graph of overlaps such a robot is a cut vertex.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ..grid.cells import UNKNOWN, Grid
from ..registration.graph import Graph, components


class Witnesses(NamedTuple):
    """For each map that alone joins others, the sides that it joins.

    The side of the robot's own map comes first, and then the larger. Those after it are *placed
    on that map's word*.
    """

    sides: dict[str, list[list[str]]]

    @classmethod
    def of(cls, graph: Graph, trusted: Collection[str], own: str) -> "Witnesses":
        """Nothing rests on the word of a `trusted` map."""
        sides = {}
        for name in sorted(graph.keys() - trusted):
            if len(parts := components(graph, sorted(graph[name]), name)) > 1:
                sides[name] = sorted(parts, key=lambda part: (own not in part, -len(part)))
        return cls(sides)

    def between(self, name: str, other: str) -> set[str]:
        """The maps that each alone say how these two lie to each other."""
        return {
            cut
            for cut, parts in self.sides.items()
            if sum(name in part or other in part for part in parts) == 2
        }

    def placed_without(self, name: str, cut: str) -> list[str]:
        """If a map is placed on the word of `cut`, the maps that are not."""
        first, *rest = self.sides.get(cut, [[]])
        return first if any(name in side for side in rest) else []

    def independent(self, accused: str, one: str, other: str) -> bool:
        """Whether no single robot can be behind two accusers."""
        return not {one, *self.between(accused, one)} & {other, *self.between(accused, other)}

    def one_vote(self, patches: Mapping[str, Grid]) -> dict[str, Grid]:
        """Where a map that is placed without some robot's word has read, that robot and the maps
        on its word have one vote between them: that of the first of them to have read there."""
        votes = dict(patches)
        for cut, parts in self.sides.items():
            for rank, part in enumerate(parts[1:], 1):
                others = [patches[n] for side in parts[:rank] for n in side if n in patches]
                allies = [name for name in (cut, *part) if name in patches]
                for index, name in enumerate(allies[1:], 1):
                    earlier = [patches[ally] for ally in allies[:index]]
                    votes[name] = _except_where_both(votes[name], earlier, others)
        return votes


def _except_where_both(patch: Grid, these: list[Grid], those: list[Grid]) -> Grid:
    """A patch without the cells that one of these and one of those have read."""
    if not any(patch.box.touches(other.box) for other in those):
        return patch
    read = np.zeros((2, *patch.box.shape), bool)
    for layer, group in zip(read, (these, those), strict=True):
        for other in group:
            here, there = patch.box.shared(other.box)
            layer[here] |= other.cells[there] >= 0
    return Grid(patch.box, np.where(read.all(axis=0), np.int8(UNKNOWN), patch.cells))

"""Which robots are separate witnesses.

A robot whose map alone joins two others can lay one on the other, by pasting a part of it into its
own. In the graph of overlaps such a robot is a cut vertex. It and the maps that *hang on* it count
as one witness.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..grid.cells import Array


class Witnesses(NamedTuple):
    """For each robot that alone joins others, the sides that it joins.

    The side of the robot's own map comes first, and then the larger. Those after it hang on it.
    """

    sides: dict[str, list[set[str]]]

    @classmethod
    def of(cls, graph: nx.Graph, trusted: Collection[str], own: str) -> "Witnesses":
        """The graph's nodes are runs: a robot's name and a number. Nothing hangs on a `trusted`
        robot. Another hangs on a robot if any one of its runs does."""
        runs = Counter(robot for robot, _ in graph)
        cuts = {robot for robot, _ in nx.articulation_points(graph)}
        cuts |= {robot for robot in runs if runs[robot] > 1}
        sides = {}
        for cut in sorted(cuts.difference(trusted)):
            its_own = {run for run in graph if run[0] == cut}
            joined = set().union(*(nx.node_connected_component(graph, run) for run in its_own))
            rest = nx.connected_components(graph.subgraph(joined - its_own))
            parts = [{robot for robot, _ in part} for part in rest]
            parts.sort(key=lambda part: (own not in part, -len(part), min(part)))
            parts[1:] = [part - {own} for part in parts[1:]]
            parts = [part - set().union(*parts[at + 1 :]) for at, part in enumerate(parts)]
            if len(parts := [part for part in parts if part]) > 1:
                sides[cut] = parts
        return cls(sides)

    def between(self, name: str, other: str) -> set[str]:
        """The robots that each alone say how these two lie to each other."""
        return {
            cut
            for cut, parts in self.sides.items()
            if sum(name in part or other in part for part in parts) == 2
        }

    def against(self, accused: str, accusers: Collection[str]) -> list[list[str]]:
        """The accusers in groups, such that no single robot can be behind two groups."""
        graph = nx.Graph()
        for name in accusers:
            nx.add_star(graph, [name, *self.between(accused, name)])
        return [sorted(part.intersection(accusers)) for part in nx.connected_components(graph)]

    def one_vote(self, robots: Sequence[str], read: Array) -> Array:
        """Which readings are votes. `read` has a row of cells for each entry of `robots`.

        A robot that is listed twice votes by its first reading. So do a robot and those that hang
        on it, wherever one that does not hang on it has read.
        """
        votes = read.copy()

        def rows(names: Collection[str]) -> list[int]:
            return [row for row, name in enumerate(robots) if name in names]

        def only_the_first(allies: list[int], where: Array | np.bool_ | bool) -> None:
            for index, row in enumerate(allies[1:], 1):
                votes[row] &= ~(read[allies[:index]].any(axis=0) & where)

        for robot in set(robots):
            only_the_first(rows([robot]), True)
        for cut, parts in self.sides.items():
            for rank, part in enumerate(parts[1:], 1):
                if allies := rows(part):
                    others = read[rows(set().union(*parts[:rank]))].any(axis=0)
                    only_the_first(rows([cut]) + allies, others)
        return np.asarray(votes)

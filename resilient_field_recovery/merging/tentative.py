"""Runs that fit somewhere, but not surely: which matches place them, and what would settle it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import moved
from ..registration.grade import Match
from .atlas import RunKey
from .matches import Matches, RunPair

_SHOWN = 3000  # points of wall
_BEYOND = 4.0  # metres from the shared walls; nearer floor would show little that is new


class Tentative(NamedTuple):
    """Where a run seems to lie. All is in the merged map's frame, as x + iy."""

    pair: RunPair  # whose match it hangs on
    match: Match
    walls: Array  # a sample
    goal: complex | None  # floor that only this run has; a placed robot there would settle it

    def why(self, key: RunKey) -> str:
        if key not in self.pair:
            return (
                f"tentative, as it hangs on the match of {' and '.join(k.robot for k in self.pair)}"
            )
        other = self.pair[self.pair[0] == key].robot
        return f"tentative: {self.match.doubt} (compared with {other})"


def likeliest(
    matches: Matches, links: Collection[RunPair], roots: Collection[RunKey], out: Collection[RunKey]
) -> dict[RunPair, Match]:
    """The best tentative matches that join what these links and roots leave apart (Kruskal)."""
    groups, chosen = nx.utils.UnionFind(), {}
    for joined in *links, roots:
        groups.union(*joined)
    for (a, b), match in sorted(matches.doubted.items(), key=lambda one: -one[1].lead):
        if match.placed and groups[a] != groups[b] and a not in out and b not in out:
            groups.union(a, b)
            chosen[a, b] = match
    return chosen


def tentative_runs(
    matches: Matches,
    chosen: Mapping[RunPair, Match],
    links: Collection[RunPair],
    sure: Collection[RunKey],
    poses: Mapping[RunKey, Pose],
) -> dict[RunKey, Tentative]:
    """Each run that has one of these poses, by these links, and is not `sure`."""
    found = {}
    for key, way in nx.multi_source_dijkstra_path(_graph(links, sure), set(sure)).items():
        if key not in sure:
            (pair,) = {(way[0], way[1]), (way[1], way[0])} & chosen.keys()
            walls, placed = matches.walls[key], matches.walls[way[0]]
            floor = moved(poses[key], walls.floor[0])
            floor = floor[~placed.is_clear(moved(poses[way[0]].inverse(), floor))]
            fit = chosen[pair].fit
            assert fit
            shared = moved(poses[pair[0]], fit.places[:100])
            gaps = np.abs(floor[:, None] - shared).min(axis=1, initial=np.inf)
            gaps[gaps < _BEYOND] = np.inf
            goal = complex(floor[gaps.argmin()]) if np.isfinite(gaps).any() else None
            shown = moved(poses[key], walls.points[:_SHOWN])
            found[key] = Tentative(pair, chosen[pair], shown, goal)
    return found


def _graph(links: Collection[RunPair], runs: Collection[RunKey]) -> nx.Graph:
    graph = nx.Graph(list(links))
    graph.add_nodes_from(runs)
    return graph

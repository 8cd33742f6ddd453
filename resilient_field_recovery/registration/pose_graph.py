"""The poses of all maps in one frame, from the poses of pairs: the heaviest set that agrees."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import networkx as nx
import numpy as np

from ..grid.pose import Pose
from ..grid.warp import moved
from .fit import Fit
from .grade import CHANCE, DISTINCT
from .icp import slopes_of
from .walls import displacement

Name = TypeVar("Name", bound=Any)  # of a map; names can be sorted
_Links = Mapping[tuple[Name, Name], Fit]  # by the fixed map and the moving one

_FEW = 64  # of a fit's points are enough for a pose
_HEAVIEST, _LONGEST = 5 * CHANCE, 30.0  # the score, and the metres of match, that count at most
_PULL = 0.1  # metres of strain at which a pair's weight is halved


class PoseGraph(NamedTuple):
    """Where the maps are."""

    poses: dict[Any, Pose]  # of each placed map's frame, the first root's first
    roots: list[Any]  # the maps that lie where they were given
    links: dict[Any, Fit]  # those that agree with the poses
    rivals: dict[Any, list[Any]]  # the maps that disagree on a map's place, with no majority


def solve(links: _Links[Name], roots: Mapping[Name, Pose]) -> PoseGraph:
    """Place every map that links lead to from a root.

    The first root stays where it is given, and so does each later one that no link joins to an
    earlier. Where the links round a loop disagree, the lightest goes. A link weighs its score, up
    to a limit, since a liar's copy matches perfectly; of equal ones, the farthest from the root is
    the lightest, since it has the most maps to trust. If two are lightest, both go.
    """
    graph = nx.Graph(sorted(links))
    graph.add_nodes_from(roots)
    hops: dict[Name, int] = {}
    for root in roots:
        hops = nx.single_source_shortest_path_length(graph, root) | hops
    weights = {
        (a, b): (min(fit.score, _HEAVIEST), -hops[a] - hops[b])
        for (a, b), fit in links.items()
        if a in hops
    }
    rivals: dict[Name, set[Name]] = {}
    while True:
        poses, given = _along_the_heaviest(links, weights, roots)
        placed = [pair for pair in sorted(weights, key=weights.__getitem__) if pair[0] in poses]
        held = {(a, b): links[a, b] for a, b in placed if holds(links[a, b], poses[a], poses[b])}
        if not (odd := [pair for pair in placed if pair not in held]):
            break
        loop = _loop(nx.Graph(list(held)), odd[-1], links)
        # No one liar can make two separate ways, so a link that they contradict is simply wrong.
        if wrong := _contradicted_twice(loop, links, weights, roots):
            del weights[wrong]
            continue
        least = min(weights[pair] for pair in loop)
        for pair in [pair for pair in loop if weights[pair] == least]:
            del weights[pair]
            for name in [name for name in pair if hops[name] == max(hops[n] for n in pair)]:
                rivals.setdefault(name, set()).update(*(p for p in loop if name in p))
    poses = _relaxed(held, poses, [name for name in poses if name not in given])
    return PoseGraph(poses, given, held, {name: sorted(of - {name}) for name, of in rivals.items()})


def holds(fit: Fit, fixed: Pose, moving: Pose) -> bool:
    """Whether a fit agrees with these poses of its maps."""
    return displacement(fit.points[:_FEW], fixed.compose(fit.pose), moving) < DISTINCT


def _along_the_heaviest(
    links: _Links[Name], weights: Mapping[tuple[Name, Name], Any], roots: Mapping[Name, Pose]
) -> tuple[dict[Name, Pose], list[Name]]:
    """The poses along a maximum spanning tree, and the roots that it took."""
    graph = nx.Graph()
    graph.add_nodes_from(roots)
    ranked = sorted(weights, key=lambda pair: (weights[pair], links[pair].score, pair))
    graph.add_weighted_edges_from((*pair, rank) for rank, pair in enumerate(ranked))
    tree, poses = nx.maximum_spanning_tree(graph), {}
    given: list[Name] = []
    for root, pose in roots.items():
        if root not in poses:
            poses[root], given = pose, [*given, root]
            for a, b in nx.bfs_edges(tree, root):
                step = links[a, b].pose if (a, b) in links else links[b, a].pose.inverse()
                poses[b] = poses[a].compose(step)
    return poses, given


def _loop(agreed: nx.Graph, odd: tuple[Name, Name], links: _Links[Name]) -> list[tuple[Name, Name]]:
    """A link, and those on the shortest way that contradicts it."""
    way = nx.utils.pairwise(nx.shortest_path(agreed, *odd))
    return [odd, *((a, b) if (a, b) in links else (b, a) for a, b in way)]


def _contradicted_twice(
    loop: list[tuple[Name, Name]],
    links: _Links[Name],
    weights: Mapping[tuple[Name, Name], Any],
    roots: Mapping[Name, Pose],
) -> tuple[Name, Name] | None:
    """A link that two separate ways contradict. A room's twin is a short cut across a large
    team, and so may be in the tree: each link of the loop is tried as the lightest."""
    for suspect in loop:
        poses, _ = _along_the_heaviest(links, {**weights, suspect: (-math.inf, 0)}, roots)
        placed = [pair for pair in weights if pair[0] in poses]
        held = [(a, b) for a, b in placed if holds(links[a, b], poses[a], poses[b])]
        # Look-alikes can all fit slightly at one wrong pose, so lighter links do not count.
        ways = nx.Graph([pair for pair in held if weights[pair][0] >= weights[suspect][0]])
        if suspect not in held and any(
            b.issuperset(suspect) for b in nx.biconnected_components(ways)
        ):
            return suspect
    return None


def _relaxed(links: _Links[Name], poses: dict[Name, Pose], free: list[Name]) -> dict[Name, Pose]:
    """Move the `free` maps together until the walls of all pairs lie closest (Gauss-Newton)."""
    slots = {name: slice(3 * index, 3 * index + 3) for index, name in enumerate(free)}
    pairs = [(a, b, fit, fit.points[:_FEW]) for (a, b), fit in links.items()]
    if len(pairs) <= len(free):  # a tree has no strain
        return poses
    poses = dict(poses)
    pivot = np.mean([moved(poses[b], few).mean() for _, b, _, few in pairs])
    for _ in range(3):
        stiffness, force = 0.01 * np.eye(3 * len(free)), np.zeros(3 * len(free))
        for fixed, moving, fit, few in pairs:
            points = moved(poses[moving], few)
            normals = fit.normals[:_FEW] * np.exp(1j * poses[moving].yaw)
            gaps = ((moved(poses[fixed].compose(fit.pose), few) - points) / normals).real
            weight = min(fit.matched, _LONGEST) / gaps.size / (1 + np.mean(gaps**2) / _PULL**2)
            slopes = slopes_of(points - pivot, normals)
            block, pull = weight * slopes.T @ slopes, weight * slopes.T @ gaps
            ends = [(slots[n], sign) for n, sign in ((moving, 1), (fixed, -1)) if n in slots]
            for slot, sign in ends:
                force[slot] += sign * pull
                for other, other_sign in ends:
                    stiffness[slot, other] += sign * other_sign * block
        steps = np.linalg.solve(stiffness, force)
        for name, slot in slots.items():
            x, y, turn = steps[slot].tolist()
            shift = complex(x, y) + complex(pivot) * (1 - complex(math.cos(turn), math.sin(turn)))
            poses[name] = Pose(shift.real, shift.imag, turn).compose(poses[name])
    return poses

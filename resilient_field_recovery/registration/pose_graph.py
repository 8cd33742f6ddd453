"""The poses of all maps in one frame, from the poses of pairs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..grid.pose import Pose
from ..grid.warp import moved
from .fit import Fit
from .graph import graph_of, two_ways
from .icp import slopes_of
from .proof import DISTINCT, score
from .walls import displacement

Pair = tuple[str, str]  # the fixed map and the moving one
_Near = dict[str, dict[str, Fit]]  # for each map, its fit in the frame of each neighbour
_Ways = dict[str, tuple[str, ...]]  # for each map, the maps from its root to itself

_FEW = 64  # of a fit's points are enough for a pose
_STILL = 1e-4  # metres and radians of a step, after which no more are needed
_PULL = 0.1  # metres of strain at which a pair's weight is halved
_ENOUGH = 40.0  # metres of match beyond which a pair weighs no more: a copy matches everything


class PoseGraph(NamedTuple):
    """Where the maps are."""

    poses: dict[str, Pose]  # of each placed map's frame, the first root's first
    roots: list[str]  # the maps that lie where they were given
    links: dict[Pair, Fit]  # those that agree with the poses
    rivals: dict[str, list[str]]  # the maps that disagree on a map's place, with no majority


def solve(links: Mapping[Pair, Fit], roots: Mapping[str, Pose]) -> PoseGraph:
    """Place every map that links lead to from a root.

    The first root stays where it is given, and so does each later one that no link joins to an
    earlier.
    """
    links = _without_the_outweighed(links)
    near: _Near = {name: {} for name in [*roots, *(name for pair in links for name in pair)]}
    for (fixed, moving), fit in links.items():
        near[moving][fixed], near[fixed][moving] = fit, fit.inverse()
    deadlocks: dict[str, list[str]] = {}
    while True:
        # Place each map by one link.
        poses, ways = _spanning_tree(near, roots)
        # Let its other neighbours vote on that, and start again without the links that lose.
        votes = {name: _vote(near, poses, ways, name) for name in ways if ways[name][1:]}
        rivals = {name: vote.tied for name, vote in votes.items() if vote.tied}
        name = next((name for name, vote in votes.items() if vote.losers), None)
        if name is None:
            break
        deadlocks |= {name: rivals[name]} if name in rivals else {}
        for other in votes[name].losers:
            del near[name][other], near[other][name]
    # Share out the strain among the links that agree.
    held = {
        (a, b): fit
        for (a, b), fit in links.items()
        if a in near[b] and a in poses and b in poses and holds(fit, poses[a], poses[b])
    }
    given = [name for name in poses if name not in votes]
    return PoseGraph(_relaxed(held, poses, list(votes)), given, held, deadlocks | rivals)


def holds(fit: Fit, fixed: Pose, moving: Pose) -> bool:
    """Whether a fit agrees with these poses of its maps."""
    return displacement(fit.points[:_FEW], fixed.compose(fit.pose), moving) < DISTINCT


def strength(fit: Fit) -> tuple[bool, float]:
    return fit.firm, score(fit)


def _without_the_outweighed(links: Mapping[Pair, Fit]) -> dict[Pair, Fit]:
    """Drop each link that two separate ways of stronger links contradict (Kruskal's order).

    A room's twin is a short cut across a large team, which the vote would take for the surer way.
    No one liar can make two separate ways.
    """
    rank = {pair: strength(fit) for pair, fit in links.items()}
    poses = {name: Pose() for pair in links for name in pair}
    groups = {name: [name] for name in poses}
    kept, agreed = dict(links), []
    for a, b in sorted(links, key=rank.__getitem__, reverse=True):
        if groups[a] is not groups[b]:
            move = poses[a].compose(links[a, b].pose).compose(poses[b].inverse())
            groups[a] += (moving := groups[b])
            for name in moving:
                poses[name], groups[name] = move.compose(poses[name]), groups[a]
        if holds(links[a, b], poses[a], poses[b]):
            agreed.append((a, b))
        elif two_ways(graph_of(poses, [p for p in agreed if rank[p] > rank[a, b]]), a, b):
            del kept[a, b]
    return kept


def _spanning_tree(near: _Near, roots: Mapping[str, Pose]) -> tuple[dict[str, Pose], _Ways]:
    """Place maps in rings round each root in turn, by firm fits wherever those lead on."""
    poses: dict[str, Pose] = {}
    ways: _Ways = {}

    def next_ring(*, firm: bool) -> dict[str, str]:
        return {
            name: max(known, key=lambda other: score(fits[other]))
            for name, fits in near.items()
            if name not in poses
            and (known := [n for n, fit in fits.items() if n in poses and fit.firm == firm])
        }

    for root, pose in roots.items():
        if root not in poses:
            poses[root], ways[root] = pose, (root,)
        while ring := next_ring(firm=True) or next_ring(firm=False):
            for name, parent in ring.items():
                poses[name] = poses[parent].compose(near[name][parent].pose)
                ways[name] = *ways[parent], name
    return poses, ways


class _Vote(NamedTuple):
    losers: list[str]  # the neighbours whose links to the map must go
    tied: list[str]


def _vote(near: _Near, poses: dict[str, Pose], ways: _Ways, name: str) -> _Vote:
    """Would a map's neighbours rather have it elsewhere? Those that it places have no say."""
    voters = {n: fit for n, fit in near[name].items() if n in poses and name not in ways[n]}

    def backers(pose: Pose) -> list[str]:
        return [other for other, fit in voters.items() if holds(fit, poses[other], pose)]

    ours = backers(poses[name])
    camps = [backers(poses[n].compose(fit.pose)) for n, fit in voters.items() if n not in ours]
    if not camps:
        return _Vote([], [])
    fork = 1 + sum(len(set(step)) == 1 for step in zip(*(ways[n] for n in voters), strict=False))

    def weight(camp: list[str]) -> tuple[int, int]:
        """Neighbours that one map has placed are one witness. Look-alikes can fit loosely at one
        and the same wrong pose, so one firm fit beats them all."""
        firm = {ways[other][:fork] for other in camp if voters[other].firm}
        return len(firm), len({ways[other][:fork] for other in camp})

    theirs = max(camps, key=weight)
    if weight(theirs) != weight(ours):
        lost = weight(theirs) > weight(ours)
        return _Vote([other for other in ours if lost and other not in theirs], [])
    # In a tie the way with fewer maps to trust wins. If there is none, neither way is believed.
    tied = sorted({*ours, *theirs})
    return _Vote(tied if any(len(ways[n]) < len(ways[name]) for n in theirs) else [], tied)


def _relaxed(links: Mapping[Pair, Fit], poses: dict[str, Pose], free: list[str]) -> dict[str, Pose]:
    """Move the `free` maps together until the walls of all pairs lie closest (Gauss-Newton)."""
    slots = {name: slice(3 * index, 3 * index + 3) for index, name in enumerate(free)}
    pairs = [(a, b, fit, fit.points[:_FEW]) for (a, b), fit in links.items()]
    if len(pairs) <= len(free):  # a tree has no strain
        return poses
    poses = dict(poses)
    pivot = np.mean([moved(poses[b], few).mean() for _, b, _, few in pairs])
    for _ in range(5):
        stiffness, force = 0.01 * np.eye(3 * len(free)), np.zeros(3 * len(free))
        for fixed, moving, fit, few in pairs:
            points = moved(poses[moving], few)
            normals = fit.normals[:_FEW] * np.exp(1j * poses[moving].yaw)
            gaps = ((moved(poses[fixed].compose(fit.pose), few) - points) / normals).real
            weight = min(fit.matched, _ENOUGH) / gaps.size / (1 + np.mean(gaps**2) / _PULL**2)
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
        if np.abs(steps).max() < _STILL:
            break
    return poses

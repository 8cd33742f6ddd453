"""Links that join a room to its twin, which shows in the other maps that they lay on each other."""

from collections.abc import Mapping
from itertools import combinations

from ..registration import proof
from ..registration.fit import Fit
from ..registration.pose_graph import Pair, holds, strength
from .placement import Findings, Placement


def twinned(found: Findings, placement: Placement) -> list[Pair]:
    """The links between two groups that contradict each other on more wall than those match.

    Groups grow from the strongest links (Kruskal's order), so the weakest get the blame. One false
    map could contradict anything, so it takes two pairs that no one robot can be behind.
    """
    poses, links = placement.poses, placement.links
    clashes = {
        (a, b): fit
        for (a, b), fit in found.overlaps.items()
        if proof.clashes(fit) and fit.points.size and a in poses and b in poses
        if holds(fit, poses[a], poses[b])
    }
    groups = {name: {name} for name in poses}
    for a, b in sorted(links, key=lambda p: strength(links[p]), reverse=True) if clashes else ():
        one, other = groups[a], groups[b]
        if one is other:
            continue
        denied = {
            pair: fit.against[0]
            for pair, fit in _across(clashes, one, other).items()
            if placement.witnesses.between(*pair) <= {a, b}
        }
        if any(set(p).isdisjoint(q) for p, q in combinations(denied, 2)):
            joints = _across(links, one, other)
            if sum(denied.values()) > sum(fit.matched for fit in joints.values()):
                return list(joints)
        one |= other
        groups |= dict.fromkeys(other, one)
    return []


def _across(fits: Mapping[Pair, Fit], one: set[str], other: set[str]) -> dict[Pair, Fit]:
    return {p: fit for p, fit in fits.items() if not (one.isdisjoint(p) or other.isdisjoint(p))}

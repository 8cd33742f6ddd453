"""The poses of all maps in one frame, from the poses of pairs."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ..grid.pose import Pose
from .fit import Fit, slopes_of
from .walls import displacement, moved

Pair = tuple[str, str]  # the fixed map and the moving one
_Near = dict[str, dict[str, Fit]]  # for each map, its fit in the frame of each neighbour

_AGREE = 0.5  # metres within which two ways to place a map agree; SLAM maps bend by 0.3 m
_PULL = 0.1  # metres of strain at which a pair's weight is halved
_ENOUGH = 40.0  # metres of match beyond which a pair weighs no more: a copy matches everything


class Placement(NamedTuple):
    """Where the maps are."""

    poses: dict[str, Pose]  # of each placed map's frame; distrusted maps are among them
    through: dict[str, tuple[str, ...]]  # the maps that it depends on wholly, the root first
    withdrawn: dict[str, Pose]  # not placed, since only a distrusted map puts them there
    dropped: frozenset[Pair]  # the pairs that contradict the rest


def place(
    links: Mapping[Pair, Fit], roots: Mapping[str, Pose], distrusted: Collection[str] = ()
) -> Placement:
    """Place every map that pairs lead to from a root.

    The first root stays where it is given, and so does each later one that no pair joins to an
    earlier. A distrusted map gets a pose, but has no say in any other map's.
    """
    near: _Near = {name: {} for name in [*roots, *(name for pair in links for name in pair)]}
    for (fixed, moving), fit in links.items():
        near[moving][fixed], near[fixed][moving] = fit, fit.inverse()
    trusted = {
        name: {other: fit for other, fit in fits.items() if other not in distrusted}
        for name, fits in near.items()
        if name not in distrusted
    }
    poses: dict[str, Pose] = {}
    through: dict[str, tuple[str, ...]] = {}
    for rank, (root, pose) in enumerate(roots.items()):
        if root in distrusted and rank == 0:
            # It still gives the frame, but to one map only, which then places the rest.
            poses[root], through[root] = pose, ()
            heirs = {n: fit for n, fit in near[root].items() if n in trusted}
            if heirs:
                root = max(heirs, key=lambda name: (len(trusted[name]), heirs[name].matched))
                pose = pose.compose(heirs[root].pose.inverse())
        if root not in poses and root in trusted:
            group, held = _solved(trusted, {root: pose})
            poses |= group
            through |= {n: on for n, on in _dependence(held, root).items() if n in group}

    rest = {
        name: {other: fit for other, fit in fits.items() if not {name, other} <= trusted.keys()}
        if name in poses
        else {n: fit for n, fit in fits.items() if not (n in poses and {n, name} <= trusted.keys())}
        for name, fits in near.items()
    }
    withdrawn = {}
    for name, pose in (dict(roots) | _solved(rest, poses)[0]).items():
        if name not in poses and (name in distrusted or name in roots):
            poses[name], through[name] = pose, ()
        elif name not in poses:
            withdrawn[name] = pose
    dropped = frozenset(
        (fixed, moving)
        for (fixed, moving), fit in links.items()
        if fixed in poses and moving in poses and not _holds(fit, poses[fixed], poses[moving])
    )
    return Placement(poses, through, withdrawn, dropped)


def unsure(links: Mapping[Pair, Fit], roots: Collection[str], placement: Placement) -> set[str]:
    """The maps that are placed, but only by way of a loose fit."""
    firm = [
        set(pair) for pair, fit in links.items() if not (fit.loose or pair in placement.dropped)
    ]
    left = placement.poses.keys() - roots
    while reached := [
        pair for pair in firm if len(pair & left) == 1 and pair <= set(placement.poses)
    ]:
        left.difference_update(*reached)
    return left


def _holds(fit: Fit, fixed: Pose, moving: Pose) -> bool:
    return displacement(fit.points, fixed.compose(fit.pose), moving) < _AGREE


def _solved(near: _Near, roots: dict[str, Pose]) -> tuple[dict[str, Pose], _Near]:
    """The poses that follow from the roots', and the pairs that agree with them."""
    near = {name: dict(fits) for name, fits in near.items()}
    while True:
        poses, parents = _spread(near, roots)
        outvoted = next(filter(None, (_outvoted(near, poses, parents, n) for n in parents)), None)
        if outvoted is None:
            break
        for one, other in outvoted:
            del near[one][other], near[other][one]
    held = {
        name: {
            n: fit for n, fit in near[name].items() if n in poses and _holds(fit, poses[n], pose)
        }
        for name, pose in poses.items()
    }
    return _relaxed(held, poses, list(parents)), held


def _spread(near: _Near, roots: dict[str, Pose]) -> tuple[dict[str, Pose], dict[str, list[str]]]:
    """Place maps in rings round the roots, by loose fits only where no other leads on.

    Gives the poses, and each map's way back to a root.
    """
    poses = dict(roots)
    parents: dict[str, list[str]] = {}

    def next_ring(*, loose: bool) -> dict[str, str]:
        return {
            name: max(known, key=lambda other: fits[other].score)
            for name, fits in near.items()
            if name not in poses
            and (known := [n for n, fit in fits.items() if n in poses and fit.loose == loose])
        }

    while ring := next_ring(loose=False) or next_ring(loose=True):
        for name, parent in ring.items():
            poses[name] = poses[parent].compose(near[name][parent].pose)
            parents[name] = [parent, *parents.get(parent, [])]
    return poses, parents


def _outvoted(
    near: _Near, poses: dict[str, Pose], parents: dict[str, list[str]], name: str
) -> list[Pair]:
    """The pairs to drop if a map's neighbours would rather have it elsewhere."""
    voters = {
        other: fit
        for other, fit in near[name].items()
        if other in poses and name not in parents.get(other, [])
    }

    def backers(pose: Pose) -> list[str]:
        return [other for other, fit in voters.items() if _holds(fit, poses[other], pose)]

    def weight(camp: list[str]) -> tuple[int, int]:
        """Look-alikes can fit loosely at one and the same wrong pose, so one firm fit beats all."""
        return sum(not voters[other].loose for other in camp), len(camp)

    ours = backers(poses[name])
    camps = [backers(poses[n].compose(fit.pose)) for n, fit in voters.items() if n not in ours]
    theirs = max(camps, key=weight, default=[])
    if weight(theirs) > weight(ours):
        return [(name, other) for other in ours if other not in theirs]
    # In a tie the way with fewer maps to trust wins. If there is none, neither way is believed.
    if weight(theirs) == weight(ours) and any(
        len(parents.get(other, [])) < len(parents[name]) for other in theirs
    ):
        return [(name, other) for other in dict.fromkeys(ours + theirs)]
    return []


def _relaxed(near: _Near, poses: dict[str, Pose], free: list[str]) -> dict[str, Pose]:
    """Move the `free` maps together until the walls of all pairs lie closest (Gauss-Newton)."""
    slots = {name: slice(3 * index, 3 * index + 3) for index, name in enumerate(free)}
    pairs = [(a, b, fit) for b in free for a, fit in near[b].items() if a not in slots or a < b]
    if len(pairs) <= len(free):  # a tree has no strain
        return poses
    poses = dict(poses)
    pivot = np.mean([moved(poses[b], fit.points).mean() for _, b, fit in pairs])
    for _ in range(5):
        stiffness, force = 0.01 * np.eye(3 * len(free)), np.zeros(3 * len(free))
        for fixed, moving, fit in pairs:
            points = moved(poses[moving], fit.points)
            normals = fit.normals * np.exp(1j * poses[moving].yaw)
            gaps = ((moved(poses[fixed].compose(fit.pose), fit.points) - points) / normals).real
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
    return poses


def _dependence(near: _Near, root: str) -> dict[str, tuple[str, ...]]:
    """For each map, those that lie on every way from the root to it."""

    def reached(without: str | None) -> list[str]:
        found = [] if without == root else [root]
        seen = {root, without}
        for name in found:
            found += [other for other in near[name] if other not in seen]
            seen.update(near[name])
        return found

    order = reached(None)
    left = {name: {name, *reached(name)} for name in order}
    return {name: tuple(n for n in order if name not in left[n]) for name in near}

"""Bending all placed maps at once, until the walls that each pair has matched lie together."""

from collections.abc import Callable, Collection, Mapping

import networkx as nx
import numpy as np

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import Warp, moved
from .fit import Fit
from .pose_graph import Name
from .sheet import Hold, Sheets
from .walls import Walls, rms

# Metres, RMS. Maps that already lie this close stay rigid, and so does one that bends this little.
_CLOSE, _SLIGHT = 0.05, 0.03
_REACHES = 1.5, 0.8, 0.4, 0.25, 0.25, 0.25  # metres at which a match counts a quarter, at each step
_ALONG = 0.02  # the weight of a match along its wall, where that across it is 1
_POINTS = 40_000  # of all pairs together, which bounds the cost
_STIFFNESS = 0.1  # metres of wall; the matches are settled, so a sheet may be softer than in ICP
_SETTLED = 0.01  # square metres of strain; a map with far less is the stiffer for it


def bend(
    walls_of: Callable[[Name], Walls],
    poses: Mapping[Name, Pose],
    fits: Mapping[tuple[Name, Name], Fit],
    still: Collection[Name],
) -> dict[Name, Warp]:
    """The warp of each map that has a pose. Those that are `still` keep theirs.

    A map gives way the more, the more it is bent already. So two that agree keep their shape, and
    a third that differs from both takes nearly all of the difference, as in a median.
    """
    warps = {name: Warp(pose) for name, pose in poses.items()}
    if not (free := _unsettled(poses, fits, still)):
        return warps
    fits = {pair: fit for pair, fit in fits.items() if pair[0] in free or pair[1] in free}
    sheets = Sheets([walls_of(name).sheet for name in free], [poses[name] for name in free])

    def held(name: Name, points: Array) -> tuple[Hold, Array]:
        """Points of a still map have no share in any sheet, and lie at a fixed offset."""
        if name in free:
            return sheets.hold(free.index(name), points), np.zeros_like(points)
        nothing = np.zeros((4, points.size), np.intp)
        return Hold(nothing, 0.0 * nothing), moved(poses[name], points)

    parts, pairs, most = [], sorted(fits.items()), max(20, _POINTS // len(fits))
    for (a, b), fit in pairs:
        (mine, at), (theirs, to) = held(b, fit.points[:most]), held(a, fit.places[:most])
        hold = Hold(np.vstack([mine[0], theirs[0]]), np.vstack([mine[1], -theirs[1]]))
        along = fit.normals[:most] * np.exp(1j * poses[b].yaw) * (fit.matched / at.size) ** 0.5
        parts += [(hold, to - at, along * way) for way in (1, 1j * _ALONG**0.5)]
    holds, offsets, alongs = zip(*parts, strict=True)
    hold, offset, along = Hold.joined(holds), np.concatenate(offsets), np.concatenate(alongs)

    for reach in _REACHES:
        apart, strain = offset - sheets.at(hold), sheets.strain()
        trust = 1 / (1 + np.abs(apart / reach) ** 2)
        stiffness = _STIFFNESS * np.sqrt((strain.max() + _SETTLED) / (strain + _SETTLED))
        sheets.pull(hold, along * trust, (apart * along.conj()).real / np.abs(along), stiffness)
    for index, name in enumerate(free):
        warp = sheets.warp(index)
        met = [fit.places if name == a else fit.points for (a, b), fit in pairs if name in (a, b)]
        bent = walls_of(name).bend(warp) > _SLIGHT
        warps[name] = warp.about(np.concatenate(met)) if bent else Warp(warp.pose)
    return warps


def _unsettled(
    poses: Mapping[Name, Pose], fits: Mapping[tuple[Name, Name], Fit], still: Collection[Name]
) -> list[Name]:
    """The maps that may have to move: those whose walls lie apart, their neighbours, and any that
    only such maps hold. So a bend costs work only where it is."""
    apart = {
        name
        for (a, b), fit in fits.items()
        if rms(moved(poses[a], fit.places) - moved(poses[b], fit.points)) >= _CLOSE
        for name in (a, b)
    }.difference(still)
    if not apart:
        return []
    tight = nx.connected_components(nx.Graph([pair for pair in fits if apart.isdisjoint(pair)]))
    held = set(still).union(*(group for group in tight if not group.isdisjoint(still)))
    moving = {name for pair in fits if not held.issuperset(pair) for name in pair}
    return sorted(moving.difference(still))

"""Placed maps in; one map out, by the vote, with who is not believed."""

from typing import NamedTuple

from ..grid.cells import NOTHING, Box, Grid, trinary
from ..grid.pose import Pose
from ..voting.fuse import fuse
from .canvas import Canvas
from .layout import Layout


class Merged(NamedTuple):
    """The dictionaries go by the name of a map."""

    levels: Grid  # -1, 0 and 100
    poses: dict[str, Pose]  # of those that are placed, flagged or not
    flagged: dict[str, str]  # contradicted by the others, and so not in `levels`
    misaligned: dict[str, str]  # its walls lie beside the others'; not used if two others agree
    unplaced: dict[str, str]
    used: list[str]  # those that are in `levels`


def merge(layout: Layout, canvas: Canvas) -> Merged:
    """Judge the placed maps, tell the layout whom to distrust, and hold the vote among the rest."""
    rasters, placement = layout.rasters, layout.placement
    # Withdrawn maps still bear witness. Otherwise a liar would be cleared by their going.
    judged, oversize = canvas.patches(rasters, placement.poses | placement.withdrawn)
    voted = _vote(judged, canvas.resolution)
    flagged = voted.flagged
    layout.distrust(flagged)

    poses = {name: pose for name, pose in layout.placement.poses.items() if name not in oversize}
    patches, _ = canvas.patches(rasters, {n: p for n, p in poses.items() if n not in flagged})
    if patches.keys() != judged.keys() - flagged or any(
        patch is not judged[name] for name, patch in patches.items()
    ):
        voted = _vote(patches, canvas.resolution)
    unplaced = {n: oversize.get(n) or layout.why_not(n) for n in rasters if n not in poses}
    return voted._replace(poses=poses, flagged=flagged | voted.flagged, unplaced=unplaced)


def _vote(patches: dict[str, Grid], resolution: float) -> Merged:
    """All but what concerns poses."""
    box, names = Box.enclosing(patch.box for patch in patches.values()), list(patches)
    if not box.size:
        return Merged(NOTHING, {}, {}, {}, {}, names)
    fused = fuse(list(patches.values()), box, resolution)
    box, levels = fused.levels.trimmed()
    flagged, misaligned = (
        {names[i]: why for i, why in of.items()} for of in (fused.flagged, fused.misaligned)
    )
    used = [name for i, name in enumerate(names) if i not in fused.unused and name not in flagged]
    return Merged(Grid(box, trinary(levels)), {}, flagged, misaligned, {}, used)

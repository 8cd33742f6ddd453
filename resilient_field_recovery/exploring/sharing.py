"""Which place is this robot's to go to? Each robot decides alone, from where the others are."""

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap

_APART = 0.8  # metres that a robot drives to be a metre farther from its team-mates
_FAR = 40.0  # metres from which a team-mate no longer matters


def shared_cost(roadmap: Roadmap, metres: Array, mates: Array) -> Array:
    """For each node, the way there less most of the nearest team-mate's way.

    So robots spread out. No place is ever barred, so one that a team-mate only claims to be near
    is left until later and not for good.
    """
    theirs = roadmap.metres_from(roadmap.nodes_at(mates))
    return np.asarray(metres - _APART * np.minimum(theirs, _FAR))

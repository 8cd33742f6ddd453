"""Which place is this robot's to go to? Each robot decides alone, from where the others are."""

from collections.abc import Callable, Sequence

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap

# Metres that a robot drives to be a metre farther from its team-mates. With 1, all the frontiers
# along a corridor would cost the same.
_APART = 0.96
_CROWDED, _BESIDE = 10.0, 8.0  # metres: the cost of a node at a team-mate, and where it has faded
_FAR = 40.0  # metres from which a team-mate no longer matters
_FORESEEN = 15.0  # metres within which a team-mate's next goal is guessed

Cost = Callable[[Roadmap, Array, Array, Sequence[Array]], Array]


def shared_cost(roadmap: Roadmap, metres: Array, nodes: Array, mates: Sequence[Array]) -> Array:
    """For each of these nodes, the way there less most of the nearest team-mate's way.

    Each team-mate is its last few positions. It also counts as being at its nearest node already,
    if this robot is farther from that. So robots spread out, even from side by side. A node just
    beside a team-mate that is nearer to it costs more, so that no robot follows another into a
    room. No node is ever barred, so one that a team-mate only claims to be near is left until
    later, not for good.
    """
    taken = [roadmap.nodes_at(points) for points in mates]
    for now in [one[-1:] for one in taken]:
        ways = roadmap.metres_from(now, _FORESEEN)[nodes]
        if ways.min() < metres[goal := nodes[ways.argmin()]]:
            taken.append(np.array([goal]))
    own, theirs = metres[nodes], roadmap.metres_from(np.concatenate([nodes[:0], *taken]), _FAR)
    theirs = np.minimum(theirs[nodes], _FAR)
    crowded = np.maximum(1 - theirs / _BESIDE, 0) * (theirs < own)
    return np.asarray(own - _APART * theirs + _CROWDED * crowded)

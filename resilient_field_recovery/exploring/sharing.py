"""Which place is this robot's to go to? Each robot decides alone, from where the others are."""

from collections.abc import Callable, Sequence

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap
from .targets import count_near

# Metres that a robot drives to be a metre farther from its team-mates. With 1, all the frontiers
# along a corridor would cost the same.
_APART = 0.96
_CROWDED, _BESIDE = 10.0, 8.0  # metres: the cost of a node at a team-mate, and where it has faded
_FAR = 40.0  # metres from which a team-mate no longer matters
_FORESEEN = 15.0  # metres within which a team-mate's next goal is guessed
_JOB = 2.0  # metres; the nodes in a square of this side are one job
_BUSY, _BUSIEST = 1.3, 12.0  # metres by which each job holds a team-mate back, and all its jobs
_WORTH = 2.0  # metres that a robot drives for e times as many jobs
_SLIVER, _FEW = 3.0, 4  # the metres added to a frontier that has under so many nodes within 1 m

Cost = Callable[[Roadmap, Array, Array, Sequence[Array]], Array]


def shared_cost(roadmap: Roadmap, metres: Array, nodes: Array, mates: Sequence[Array]) -> Array:
    """For each of these nodes, the way there less most of the way of the team-mate that would come
    first, and less what there is to gain.

    So robots spread out, even from side by side, and go to help one that has many jobs. A node just
    beside a team-mate that is nearer to it costs more, so that no robot follows another into a
    room. No node is ever barred, so one that a team-mate only claims to be near is left until
    later, not for good.
    """
    own, places = metres[nodes], roadmap.points[nodes, None].view(float)
    ways = np.reshape([_ways(roadmap, metres, nodes, mate) for mate in mates], (-1, nodes.size))
    jobs = np.unique(places // _JOB, axis=0, return_index=True)[1]
    whose = np.vstack([own, ways])[:, jobs].argmin(axis=0)
    busy = np.minimum(_BUSY * np.bincount(whose, minlength=1 + len(ways))[1:], _BUSIEST)
    theirs, nearest = (one.min(axis=0, initial=_FAR) for one in (ways + busy[:, None], ways))
    crowded = np.maximum(1 - nearest / _BESIDE, 0) * (nearest < own)

    # The gain is in the jobs around a node, for each robot that would be there.
    each = count_near(places[jobs], places, _BESIDE) / (1 + (ways < _BESIDE).sum(axis=0))
    sliver = np.isin(nodes, roadmap.frontier) & (count_near(places, places, 1.0) < _FEW)
    gain = _WORTH * np.log(each) - _SLIVER * sliver
    return np.asarray(own - _APART * theirs + _CROWDED * crowded - gain)


def _ways(roadmap: Roadmap, metres: Array, nodes: Array, track: Array) -> Array:
    """A team-mate's way to each node, from any of its last few positions. It also counts as being
    at its nearest node already, if this robot is farther from that."""
    taken = roadmap.nodes_at(track)
    ways = roadmap.metres_from(taken[-1:], _FORESEEN)[nodes]
    if ways.min() < metres[goal := nodes[ways.argmin()]]:
        taken = np.append(taken, goal)
    return np.asarray(roadmap.metres_from(taken, _FAR)[nodes])

"""Which matches hold together, and so where does each run lie?"""

from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx

from ..grid.pose import Pose
from ..registration import align, proof
from ..registration.fit import Fit
from ..registration.pose_graph import holds, solve
from ..registration.walls import displacement
from ..voting.witnesses import Witnesses
from .atlas import RunKey
from .matches import Matches, RunPair

_USER = "(start poses)"  # in the graph of overlaps; no robot can have this name


class Givens(NamedTuple):
    """What is known besides the walls. Poses are in the frame of the merged map."""

    anchor: RunKey  # the run that holds that frame still
    pose: Pose  # the anchor's
    starts: Mapping[RunKey, Pose] = {}
    own: str = ""
    trusted: frozenset[str] = frozenset()  # this robot and the priors
    out: frozenset[RunKey] = frozenset()  # they place nothing, unless they are trusted


class Placement(NamedTuple):
    poses: dict[RunKey, Pose]  # of the runs' frames
    roots: list[RunKey]  # the anchor, and each run that holds a group at its start pose
    links: dict[RunPair, Fit]  # those that agree with the poses
    doubts: dict[RunKey, str]  # its links disagree, and nothing settles it
    overruled: dict[RunKey, str]  # the walls put it far from its start pose
    confirmed: set[RunKey]  # the runs that walls alone join to the anchor
    witnesses: Witnesses

    def unconfirmed(self, givens: Givens) -> dict[RunKey, str]:
        """Why each start pose that is in doubt is so."""
        resting = [key for key in givens.starts if key in self.poses.keys() - self.confirmed]
        why = "it lies at its start pose, which no shared walls have confirmed"
        return dict.fromkeys(resting, why) | self.overruled

    def to_bend_by(self, matches: Matches) -> dict[RunPair, Fit]:
        """The links, and whatever else lies together where it should."""
        return self.links | {
            pair: fit
            for pair, fit in _in_place(matches, self.poses).items()
            if fit.matched > proof.LEAST and not (proof.differs(fit) or proof.crosses(fit))
        }

    def why_not(self, key: RunKey, matches: Matches) -> str:
        """Why a run has no pose."""
        if key in self.doubts:
            return self.doubts[key]
        if key in matches.generations.keys() - matches.walls.keys():
            return "it has too little wall"
        if self.poses.keys() <= matches.generations.keys() - matches.walls.keys():
            return "no placed map has enough wall to compare it with"
        tried = [(match, pair) for pair, match in matches.refusals.items() if key in pair]
        if not tried:
            return "it has not been compared with a placed map yet"
        match, pair = max(tried, key=lambda one: proof.score(one[0].fit) if one[0].fit else 0)
        return f"{match.refusal} (compared with {pair[pair[0] == key].robot})"


def place(matches: Matches, givens: Givens) -> Placement:
    """Place the runs by their walls, and by start poses where no walls lead to them."""
    out = {key for key in givens.out if key.robot not in givens.trusted}
    links = {pair: fit for pair, fit in matches.links.items() if out.isdisjoint(pair)}
    starts = {key: pose for key, pose in givens.starts.items() if key not in {*out, givens.anchor}}
    poses, roots, links, rivals = solve(links, {givens.anchor: givens.pose} | starts)

    # A start pose is overruled if the walls put its map further from it than it may be off.
    overruled = {}
    for pair, fit in links.items():
        for key, other, points in (*pair, fit.places), (*pair[::-1], fit.points):
            off = displacement(points, givens.starts.get(key, poses[key]), poses[key])
            if off > align.START_REACH:
                why = f"it fits {other.robot} clearly better {off:.0f} m from its start pose"
                overruled[key] = why

    # Maps bear witness to each other's place through the user, and wherever their walls agree.
    alike = [pair for pair, fit in _in_place(matches, poses).items() if proof.bears_out(fit)]
    proven = nx.Graph([*alike, *(pair for pair, fit in links.items() if fit.proven)])
    proven.add_node(givens.anchor)
    robots = nx.Graph([(a.robot, b.robot) for a, b in (*links, *alike) if a.robot != b.robot])
    given = givens.starts.keys() & poses.keys() - overruled.keys()
    robots.add_edges_from((_USER, key.robot) for key in given)
    doubts = {
        key: "the maps that it fits disagree on where it is: " + ", ".join(k.robot for k in others)
        for key, others in rivals.items()
    }
    confirmed = nx.node_connected_component(proven, givens.anchor)
    witnesses = Witnesses.of(robots, {_USER, *givens.trusted}, givens.own)
    return Placement(poses, roots, links, doubts, overruled, confirmed, witnesses)


def _in_place(matches: Matches, poses: Mapping[RunKey, Pose]) -> dict[RunPair, Fit]:
    """The overlaps that agree with these poses."""
    return {
        (a, b): fit
        for (a, b), fit in matches.overlaps.items()
        if a in poses and b in poses and fit.points.size and holds(fit, poses[a], poses[b])
    }

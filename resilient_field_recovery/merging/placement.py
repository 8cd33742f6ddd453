"""Which matches hold together, and so where does each run lie?"""

from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx

from ..grid.pose import Pose
from ..registration import align, grade
from ..registration.fit import Fit
from ..registration.pose_graph import holds, solve
from ..registration.walls import displacement
from ..voting.witnesses import Witnesses
from .atlas import RunKey
from .matches import Matches, RunPair
from .tentative import Tentative, likeliest, tentative_runs

_USER = "(start poses)"  # in the graph of overlaps; no robot can have this name


class Givens(NamedTuple):
    """What is known besides the walls. Poses are in the frame of the merged map; but where that is
    a robot's `own`, the start poses are in any one frame."""

    anchor: RunKey  # the run that holds that frame still
    pose: Pose  # the anchor's
    starts: Mapping[RunKey, Pose] = {}
    own: str = ""
    trusted: frozenset[str] = frozenset()  # this robot and the priors
    out: frozenset[RunKey] = frozenset()  # they place nothing, unless they are trusted
    tentative: bool = True  # whether a tentative match gives a run a pose

    def trusts(self, key: RunKey) -> bool:
        """A finished run of this robot's own is no lie, but it may have slipped."""
        return key == self.anchor if key.robot == self.own else key.robot in self.trusted


class Placement(NamedTuple):
    poses: dict[RunKey, Pose]  # of the runs' frames
    roots: list[RunKey]  # the anchor, and each run that holds a group at its start pose
    links: dict[RunPair, Fit]  # those that agree with the poses
    doubts: dict[RunKey, str]  # its links disagree, and nothing settles it
    overruled: dict[RunKey, str]  # the walls put it far from its start pose
    confirmed: set[RunKey]  # the runs that walls alone join to the anchor
    witnesses: Witnesses
    tentative: dict[RunKey, Tentative]  # with a pose or not

    def unconfirmed(self, givens: Givens) -> dict[RunKey, str]:
        """Why each start pose that is in doubt is so."""
        resting = [key for key in givens.starts if key in self.poses.keys() - self.confirmed]
        why = "it lies at its start pose, which no shared walls have confirmed"
        guessed = {key for pair in self.links for key in pair} - self.confirmed
        guessed -= {key for pair, fit in self.links.items() if fit.confirmed for key in pair}
        guessed -= self.tentative.keys()
        return dict.fromkeys([*resting, *sorted(guessed)], why) | self.overruled

    def to_bend_by(self, matches: Matches) -> dict[RunPair, Fit]:
        """The links, and whatever else lies together where it should."""
        return self.links | {
            pair: fit
            for pair, fit in _in_place(matches, self.poses).items()
            if fit.matched > grade.LEAST
            and fit.contradiction < grade.CLASH
            and not grade.crosses(fit)
        }

    def why_not(self, key: RunKey, matches: Matches) -> str:
        """Why a run has no pose."""
        if key in self.doubts:
            return self.doubts[key]
        if key in self.tentative:
            return self.tentative[key].why(key)
        if key in matches.generations.keys() - matches.walls.keys():
            return "it has too little wall"
        if self.poses.keys() <= matches.generations.keys() - matches.walls.keys():
            return "no placed map has enough wall to compare it with"
        tried = [(match, pair) for pair, match in matches.doubted.items() if key in pair]
        if not tried:
            return "it has not been compared with a placed map yet"
        match, pair = max(tried, key=lambda one: one[0].fit.score if one[0].fit else 0)
        return f"{match.doubt} (compared with {pair[pair[0] == key].robot})"


def place(matches: Matches, givens: Givens) -> Placement:
    """Place the runs by their walls, and by start poses where no walls lead to them. What is
    left may have a tentative place."""
    out = {key for key in givens.out if not givens.trusts(key)}
    links = {pair: fit for pair, fit in matches.links.items() if out.isdisjoint(pair)}
    givens = givens._replace(starts=_in_the_own_frame(givens, links)) if givens.own else givens
    starts = {key: pose for key, pose in givens.starts.items() if key not in {*out, givens.anchor}}
    given = {givens.anchor: givens.pose} | starts
    sure = graph = solve(links, given)
    if chosen := likeliest(matches, links, given, out):
        fits = {pair: one.fit._replace(confirmed=False) for pair, one in chosen.items() if one.fit}
        graph = solve(links | fits, given)
    tentative = tentative_runs(matches, chosen, graph.links, sure.poses, graph.poses)
    poses, roots, links, rivals = graph if givens.tentative else sure

    # A start pose is overruled if the walls put its map further from it than it may be off.
    overruled = {}
    for pair, fit in links.items():
        for key, other, points in (*pair, fit.places), (*pair[::-1], fit.points):
            off = displacement(points, givens.starts.get(key, poses[key]), poses[key])
            if off > align.START_REACH:
                why = f"it fits {other.robot} clearly better {off:.0f} m from its start pose"
                overruled[key] = why

    # Maps bear witness to each other's place through the user, and wherever their walls agree.
    # The outer walls of one part of a building would fit another, so what differs counts against.
    in_place = _in_place(matches, sure.poses).items()
    alike = [pair for pair, fit in in_place if grade.recognises(fit, fit.against[0])]
    by_walls = nx.Graph([*alike, *(pair for pair, fit in links.items() if fit.confirmed)])
    by_walls.add_node(givens.anchor)
    runs = nx.Graph([*links, *alike])
    started = givens.starts.keys() & poses.keys() - overruled.keys()
    runs.add_edges_from(((_USER, 0), key) for key in started)
    doubts = {
        key: "the maps that it fits disagree on where it is: " + ", ".join(k.robot for k in others)
        for key, others in rivals.items()
    }
    confirmed = nx.node_connected_component(by_walls, givens.anchor)
    witnesses = Witnesses.of(runs, {_USER, *givens.trusted}, givens.own)
    return Placement(poses, roots, links, doubts, overruled, confirmed, witnesses, tentative)


def _in_the_own_frame(givens: Givens, links: Mapping[RunPair, Fit]) -> dict[RunKey, Pose]:
    """The start poses, going by this robot's run that has one. That may be a finished run."""
    for key in (key for key in givens.starts if key.robot == givens.own):
        poses = (
            {key: Pose()} if key == givens.anchor else solve(links, {givens.anchor: Pose()}).poses
        )
        if key in poses:
            frame = poses[key].compose(givens.starts[key].inverse())
            return {key: frame.compose(pose) for key, pose in givens.starts.items()}
    return {}


def _in_place(matches: Matches, poses: Mapping[RunKey, Pose]) -> dict[RunPair, Fit]:
    """The overlaps that agree with these poses."""
    return {
        (a, b): fit
        for (a, b), fit in matches.overlaps.items()
        if a in poses and b in poses and fit.points.size and holds(fit, poses[a], poses[b])
    }

"""Where the maps lie and how sure that is, from what is known of each pair."""

from collections.abc import Mapping
from typing import NamedTuple

from ..grid.pose import Pose
from ..registration import align, proof
from ..registration.crossing import BROKEN
from ..registration.fit import Fit
from ..registration.graph import components, graph_of
from ..registration.pose_graph import Pair, holds, solve
from ..registration.walls import displacement
from .witnesses import Witnesses

_USER = "(start poses)"  # in the graph of overlaps; no robot can have this name


class Findings(NamedTuple):
    """What comparing the maps has found. The tables are replaced and never changed."""

    generations: dict[str, int]  # of the maps that have been examined
    bare: frozenset[str]  # those with too little wall to compare
    links: dict[Pair, Fit]  # the fits that place one map by another
    overlaps: dict[Pair, Fit]  # how the other pairs fit where they lie
    refusals: dict[Pair, proof.Match]

    def of(self, generations: Mapping[str, int]) -> "Findings":
        """The part that holds for these generations of the maps."""
        kept = {name: at for name, at in self.generations.items() if generations.get(name) == at}
        if kept == self.generations:
            return self
        links, overlaps = (
            {pair: fit for pair, fit in fits.items() if set(pair) <= kept.keys()}
            for fits in (self.links, self.overlaps)
        )
        refusals = {pair: why for pair, why in self.refusals.items() if set(pair) <= kept.keys()}
        return Findings(kept, self.bare.intersection(kept), links, overlaps, refusals)

    def refines(self, earlier: "Findings") -> bool:
        """Whether these link the same maps as those, in the same frames."""
        return (self.generations, self.links.keys()) == (earlier.generations, earlier.links.keys())

    def clashes(self, name: str) -> set[str]:
        """The maps that lie on this one as at a wrong pose."""
        pairs = [pair for pair, fit in self.overlaps.items() if name in pair and proof.clashes(fit)]
        return {other for pair in pairs for other in pair} - {name}


class Terms(NamedTuple):
    """What is known besides the walls. Poses are in the frame of the merged map."""

    anchor: str  # the map that holds that frame still
    pose: Pose  # the anchor's
    starts: dict[str, Pose]
    own: str = ""
    trusted: frozenset[str] = frozenset()  # the own map and the priors, which are no robot's word
    flagged: frozenset[str] = frozenset()  # they place nothing, unless they are trusted


class Placement(NamedTuple):
    """The dictionaries go by the name of a map."""

    poses: dict[str, Pose]  # of the maps' frames
    roots: list[str]  # the anchor, and each map that holds a group at its start pose
    links: dict[Pair, Fit]  # those that agree with the poses
    conflicts: dict[str, str]  # its links disagree, and no majority settles it
    overruled: dict[str, str]  # the walls put it far from its start pose
    confirmed: list[str]  # the maps that walls alone join to the anchor
    firm: dict[str, str]  # one name for each group that firm fits join
    witnesses: Witnesses

    def unconfirmed(self, terms: Terms) -> dict[str, str]:
        """Why each start pose that is in doubt is so."""
        resting = [n for n in terms.starts if n in self.poses and n not in self.confirmed]
        why = "it lies at its start pose, which no shared walls have confirmed"
        return dict.fromkeys(resting, why) | self.overruled

    def matches(self, found: Findings) -> dict[Pair, Fit]:
        """The fits to bend by: the links, and whatever else lies together where it should."""
        return self.links | {
            (a, b): fit
            for (a, b), fit in found.overlaps.items()
            if {a, b} <= self.poses.keys()
            and fit.matched > proof.LEAST
            and fit.points.size
            and fit.contradiction < proof.CLASH
            and fit.crossing <= BROKEN
            and holds(fit, self.poses[a], self.poses[b])
        }

    def why_not(self, name: str, found: Findings, terms: Terms) -> str:
        """Why a map has no pose."""
        if name in self.conflicts:
            return self.conflicts[name]
        if others := found.clashes(name):
            given = "at its given pose, " * (name in terms.starts)
            return f"{given}its walls contradict those of {', '.join(sorted(others))}"
        if name in found.bare:
            return "it has too little wall"
        if self.poses.keys() <= found.bare:
            return "no placed map has enough wall to compare it with"
        tried = [(match, pair) for pair, match in found.refusals.items() if name in pair]
        if not tried:
            return "it has not been compared with a placed map yet"
        match, pair = max(tried, key=lambda one: proof.score(one[0].fit) if one[0].fit else 0)
        return f"{match.refusal} (compared with {pair[pair[0] == name]})"


def place(found: Findings, terms: Terms) -> Placement:
    """Place the maps by their walls, and by start poses where no walls lead to them."""
    out = terms.flagged - terms.trusted
    links = {pair: fit for pair, fit in found.links.items() if out.isdisjoint(pair)}

    # A start pose is refused if its map fits no other, and contradicts one whose own is believed.
    roots, linked = {terms.anchor: terms.pose}, {name for pair in links for name in pair}
    for name, pose in terms.starts.items():
        believed = roots.keys() | (linked & terms.starts.keys())
        if name not in out and (name in linked or not found.clashes(name) & believed):
            roots.setdefault(name, pose)
    poses, still, links, rivals = solve(links, roots)

    # It is overruled if the walls put its map further from it than it is taken to be off.
    overruled = {}
    for pair, fit in links.items():
        for name, other, points in (*pair, fit.inverse().points), (*pair[::-1], fit.points):
            off = displacement(points, terms.starts.get(name, poses[name]), poses[name])
            if off > align.START_REACH:
                overruled[name] = f"it fits {other} clearly better {off:.0f} m from its start pose"

    # Maps bear witness to each other's place through the user, and wherever their walls agree.
    alike = [
        (a, b)
        for (a, b), fit in found.overlaps.items()
        if a in poses and b in poses and proof.recognises(fit) and holds(fit, poses[a], poses[b])
    ]
    given = [(_USER, name) for name in terms.starts if name in poses and name not in overruled]
    proven = graph_of(poses, [*alike, *(pair for pair, fit in links.items() if fit.proven)])
    firm = graph_of(poses, [pair for pair, fit in links.items() if fit.firm])
    whole = graph_of([*poses, _USER], [*links, *alike, *given])
    disagree = "the maps that it fits disagree on where it is: "
    return Placement(
        poses,
        still,
        links,
        {name: disagree + ", ".join(others) for name, others in rivals.items()},
        overruled,
        components(proven, [terms.anchor])[0],
        {name: group[0] for group in components(firm, poses) for name in group},
        Witnesses.of(whole, {_USER, *terms.trusted}, terms.own),
    )

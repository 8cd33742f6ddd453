"""The one merger behind `merge`, `map_merge` and `team_map`. `Merger.draw` is its pipeline."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..grid.ages import UNDATED, Ages
from ..grid.footprint import size_of
from ..grid.mosaic import Mosaic
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp
from ..registration.bending import bend
from ..voting.doors import Doors, doors_in, with_doors_open
from ..voting.reading import Dates
from ..voting.vote import Rules
from .anchor import Anchor
from .atlas import Atlas, Marks, RunKey, Runs, current, generations_of, has_leapt, marks_of
from .bodies import Trail, floors
from .canvas import Canvas, Layer
from .drawing import Drawing, Poll
from .matcher import Matcher
from .matches import Matches
from .merged import Merged
from .overlay import Drawn, Overlay
from .placement import Givens, Placement, place
from .report import report
from .verdict import Evidence, Judgement, judged

DOORS = "open", "shut"
OWN_WALLS = "keep", "vote"


class Observed(NamedTuple):
    """What is known of the robots besides their maps, in their own frames and on one clock."""

    ages: Mapping[str, Ages] = {}  # with none, all maps are of one moment
    trails: Mapping[str, Trail] = {}
    located: bool = False  # whether this robot knows where it is
    frame: tuple[RunKey, Pose] | None = None  # with no own map, the run to hold still, and where


class _Inputs(NamedTuple):
    runs: Runs = {}  # noqa: RUF012
    matches: Matches = Matches()
    observed: Observed = Observed()

    def same(self, other: "_Inputs") -> bool:
        mine, theirs = self.observed, other.observed
        pairs = (self.runs, other.runs), (mine.ages, theirs.ages), (mine.trails, theirs.trails)
        alike = self.matches is other.matches and mine[2:] == theirs[2:]
        return alike and all(same_values(*pair) for pair in pairs)

    def with_news_of(self, keys: Collection[RunKey], new: "_Inputs") -> "_Inputs":
        """With the new maps and ages of these runs, and all the new trails."""
        keys = [key for key in keys if key in self.runs and key in new.runs]
        ages = {key.robot: new.observed.ages.get(key.robot, UNDATED) for key in keys}
        runs = {**self.runs, **{key: new.runs[key] for key in keys}}
        observed = new.observed._replace(ages={**self.observed.ages, **ages})
        return _Inputs(runs, self.matches, observed)


class Merger:
    """Put maps in `atlas`, call `match` and `draw` until both are False, and read `merged`.

    Each of the four may have a thread of its own. The merged map is in the frame of the robot
    `own`. With no such robot it is in the frame of the start poses, or else in that of the first
    map with walls. That map is never bent.

    With a `robot_radius` the maps are those of live robots, which may have drawn each other. The
    other arguments are as docs/merge.md and docs/reference.md have them.
    """

    def __init__(
        self,
        starts: Mapping[str, Pose],
        *,
        own: str = "",
        align: str = "search",
        rigid: bool = False,
        doors: str = "open",
        keep_walls: Collection[str] = (),
        own_walls: str = "keep",
        robot_radius: float | None = None,
        window: float = 0.0,
        confirmed_only: bool = False,
        start_together: bool = False,
    ) -> None:
        self.own, self.observed, live = own, Observed(), robot_radius is not None
        self.atlas = Atlas(own, live=live)
        self.matcher = Matcher(align=align, rigid=rigid, together=start_together)
        self.overlay = Overlay(own, live=live, window=window)
        self.drawn: Drawn | None = None  # the last drawing, without the overlay
        self.provisional = False  # whether a thorough drawing has more to take in than that did
        self._starts, self._rigid, self.shut = starts, rigid or align == "off", doors == "shut"
        self._kept, self._own_walls = keep_walls, own_walls
        self._size = size_of(robot_radius or 0.0)
        self._anchor = Anchor(starts, own, tentative=not confirmed_only)
        self._canvas, self._drawing = Canvas(), Drawing()
        self._verdict, self._doors = Judgement(), Doors()
        self._inputs = _Inputs()  # of the last drawing
        self._judged: Marks = {}  # the runs at the last thorough one
        self._placed: dict[object, tuple[Placement, dict[RunKey, Warp]]] = {}

    def observe(
        self,
        ages: Mapping[str, Ages],
        trails: Mapping[str, Trail],
        located: bool = False,
        frame: tuple[RunKey, Pose] | None = None,
    ) -> None:
        """Take what `Observed` holds. Entries that have not changed must be the same objects."""
        self.observed = Observed(ages, trails, located, frame)

    def match(self) -> bool:
        """Do one piece of the work of finding where the runs lie in each other, if there is any."""
        runs = self.atlas.runs
        if not self._ready(runs):
            return False
        return self.matcher.step(
            runs, self._anchor.givens(runs, self._verdict.out, self.observed.frame)
        )

    def draw(self, *, thorough: bool = True, only: Collection[RunKey] = ()) -> bool:
        """Bring the drawing up to date, or `only` what these runs say. False if it was.

        Unless it is `thorough`, the last verdict and the last doors stand through a small change.
        """
        inputs = _Inputs(self.atlas.runs, self.matcher.matches, self.observed)
        inputs = self._inputs.with_news_of(only, inputs) if only else inputs
        runs, matches, observed = inputs
        done = inputs.same(self._inputs) and not (thorough and self.provisional)
        if done or not self._ready(runs):
            return False
        if matches is not self._inputs.matches or has_leapt(self._judged, marks_of(runs)):
            thorough, self._placed = True, {}
        matches = matches.of(generations_of(runs))
        verdict = Judgement() if thorough else self._verdict

        while True:
            # Place: which matches hold together? Bend: how do the walls meet?
            givens = self._anchor.givens(runs, verdict.out, observed.frame)
            placement, warps = self._place_and_bend(matches, givens)
            verdict = verdict._replace(lay={**verdict.lay, **warps})
            kept = [key for key in verdict.distrusted if key.robot in self._kept]
            warps = warps | {key: verdict.lay[key] for key in kept}
            layers, oversize = self._canvas.layers(runs, warps, self.own)
            lattice, dates = self._canvas.lattice, _dates(layers, observed, self.own)
            evidence = Evidence(
                matches, givens, placement, layers, dates, lattice.resolution, observed.located
            )
            # Judge: whose map is false? If any is, all of this is done again without it.
            out, verdict = verdict.out, judged(verdict, evidence) if thorough else verdict
            if verdict.out == out:
                break

        # Vote: wall or floor? Draw: which cells, and which doors?
        poll = self._poll(evidence, verdict, observed)
        cells = self._drawing.cells(poll)
        if thorough:
            self._doors = self._find_doors(cells, poll)
        cells = with_doors_open(cells, self._doors.openings)

        # The overlay does not wait for any of this: see `merged`.
        merged = report(runs, evidence, verdict, oversize, self._doors.doorways, lattice)
        self.drawn = Drawn(merged, cells, lattice)
        self._verdict, self._inputs, self.provisional = verdict, inputs, not thorough
        self._judged = marks_of(runs) if thorough else self._judged
        if not verdict.out:
            self._canvas.keep_only_the_last()
        return True

    @property
    def merged(self) -> Merged | None:
        """The last drawing, with this robot's newest map on top."""
        return self.overlay.merged(self.drawn, current(self.atlas.runs))

    def whole(self) -> Raster | None:
        """All of that map, even beyond a window."""
        return self.overlay.whole() if self.merged else None

    def at_rest(self) -> Merged | None:
        """The last drawing, if matching has found all that it can for now, and that is drawn."""
        drawn, matcher = self.drawn, self.matcher
        done = self._inputs.matches is matcher.matches and matcher.has_tried(self.atlas.runs)
        return drawn.merged if drawn and done and drawn is self.drawn else None

    def finish(self) -> None:
        """Match and draw until there is nothing more to do."""
        while self.match() or self.draw():
            pass

    def _ready(self, runs: Runs) -> bool:
        return self.own in current(runs) if self.own else bool(runs)

    def _place_and_bend(
        self, matches: Matches, givens: Givens
    ) -> tuple[Placement, dict[RunKey, Warp]]:
        """The result is kept for as long as the matches stay the same."""
        if (key := (givens.anchor, givens.pose, givens.out)) not in self._placed:
            placement = place(matches, givens)
            fits = {} if self._rigid else placement.to_bend_by(matches)
            still = placement.roots + ([] if self.own else list(givens.starts)[:1])
            warps = bend(matches.walls.__getitem__, placement.poses, fits, still)
            self._placed[key] = placement, warps
        self._anchor.hold(givens, self._placed[key][0])
        return self._placed[key]

    def _poll(self, evidence: Evidence, verdict: Judgement, observed: Observed) -> Poll:
        """A wall is drawn from the anchor; or else from the least bent of the current runs; or else
        from a finished one, this robot's first."""
        _, givens, placement, layers, dates, resolution, _ = evidence

        def rank(key: RunKey) -> tuple[object, ...]:
            run, warp = layers[key][:2]
            return (
                key != givens.anchor,
                run.prior,
                run.finished,
                key.robot != self.own if run.finished else bool(warp.grid),
                key.robot,
                -key.run,
            )

        shown = [key for key in layers if key not in verdict.out or key == givens.anchor]
        voters = {key: layers[key] for key in sorted(shown, key=rank)}
        robots = {key.robot: key for key, layer in voters.items() if not layer.run.finished}
        return Poll(
            Rules(placement.witnesses, resolution, self.own, self._own_walls),
            voters,
            {key: dates[key] for key in voters},
            {key.robot for key in verdict.distrusted},
            {
                key: layer
                for key, layer in sorted(layers.items(), reverse=True)
                if key.robot in self._kept
            },
            floors(
                {robot: layers[key] for robot, key in robots.items()},
                {robot: dates[key] for robot, key in robots.items()},
                observed.trails,
                self._size,
                resolution,
            ),
        )

    def _find_doors(self, cells: Mosaic, poll: Poll) -> Doors:
        maps: dict[tuple[str, int], tuple[Mosaic, Dates]] = {
            key: (layer.cells, poll.dates[key])
            for key, layer in reversed(list(poll.layers.items()))
            if key.robot not in poll.distrusted
        }
        return doors_in(cells, maps, poll.rules.resolution, shut=self.shut)


def _dates(layers: Mapping[RunKey, Layer], observed: Observed, own: str) -> dict[RunKey, Dates]:
    dates = {key: Dates(warp, run.ages) for key, (run, warp, *_) in layers.items()}
    for key, (run, warp, *_) in layers.items():
        if not run.finished:
            ages = observed.ages.get(key.robot, UNDATED)
            changed = run.changes.ages if key.robot == own else UNDATED
            dates[key] = Dates(warp, ages, run.changes.gone, run.corner, changed, run.began)
    return dates


def same_values(one: Mapping[Any, object], other: Mapping[Any, object]) -> bool:
    """Whether two tables hold the very same objects."""
    return one.keys() == other.keys() and all(one[name] is other[name] for name in one)

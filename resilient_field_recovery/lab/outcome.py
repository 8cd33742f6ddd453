"""What a run leaves behind, whether it ran in memory or on ROS nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..estimators.vote.tally import median_of
from ..grid.cells import Array, Grid, trinary
from ..grid.compare import rmse
from ..grid.mapfile import Map
from .analysis.coverage import observers
from .team import Team

_FILM_FRAMES = 100


@dataclass
class Shot:
    """One frame of the animation."""

    round: int
    levels: Array
    positions: Array
    edges: Array
    flagged: list[int]


@dataclass
class Outcome:
    """Filled in as the run goes. Estimates hold values."""

    team: Team
    curve: dict[int, float] = field(default_factory=dict)  # the max RMSE after each scored round
    estimates: list[Grid] = field(default_factory=list)
    flagged: list[int] = field(default_factory=list)
    film: list[Shot] = field(default_factory=list)
    bytes_sent: int = 0
    seconds: float = 0.0
    startup_seconds: float | None = None

    def __post_init__(self) -> None:
        scenario, world = self.team.scenario, self.team.world
        self.truth = world.truth.values()
        # A robot with a false sensor is owed a right map; a hijacked one is not.
        self.scored = np.flatnonzero(~(world.compromised & scenario.hijacked)).tolist()

    def record(
        self, round_: int, estimates: Sequence[Grid], distrusted: Sequence[Iterable[str]]
    ) -> None:
        """Score the team after a round, from each robot's estimate and whom it distrusts."""
        world = self.team.world
        self.estimates = list(estimates)
        self.curve[round_] = max((rmse(estimates[n], self.truth) for n in self.scored), default=0)
        if self.team.scenario.lockstep and not all(np.isfinite(e.cells).all() for e in estimates):
            self.curve[round_] = np.inf  # diverged, which must not pass for unknown cells
        named = {name for robot in self.scored for name in distrusted[robot]}
        self.flagged = [robot for robot, name in enumerate(self.team.names) if name in named]
        last = self.film[-1].round if self.film else 0
        if world.moving and round_ - last >= self.team.scenario.rounds / _FILM_FRAMES:
            self.film.append(
                Shot(round_, self._median(), world.positions, world.edges, self.flagged)
            )

    @property
    def max_rmse(self) -> float:
        return self.curve[max(self.curve)]

    @property
    def known(self) -> float:
        """The share of the scored windows' true cells that are known. RMSE skips the rest."""
        have = wanted = 0
        for estimate in (self.estimates[robot] for robot in self.scored):
            here, there = estimate.box.shared(self.truth.box)
            real = ~np.isnan(self.truth.cells[there])
            have += int((real & ~np.isnan(estimate.cells[here])).sum())
            wanted += int(real.sum())
        return float(have / max(1, wanted))

    def _median(self) -> Array:
        windows = [self.estimates[robot].levels() for robot in self.scored]
        return median_of(windows, self.truth.box).cells

    def _field(self) -> Grid:
        """The cells that an estimate can speak of. The paper's 0 in the others means nothing."""
        world = self.team.world
        if self.team.scenario.lockstep and not world.moving:
            return Grid(self.truth.box, observers(world.patches, self.truth.box) > 0)
        return Grid(self.truth.box, np.ones(self.truth.box.shape, bool))

    def windows(self) -> Array:
        """Every robot's estimate in one array, NaN outside the field."""
        inside = self._field()
        windows = np.stack([estimate.cells for estimate in self.estimates])
        for window, estimate in zip(windows, self.estimates, strict=True):
            window[~inside.on(estimate.box).cells] = np.nan
        return windows

    def team_map(self) -> Map:
        """The per-cell median of the robots' windows; graded only if the truth is."""
        world = self.team.world
        levels = np.where(self._field().cells, self._median(), np.int8(-1))
        if np.array_equal(trinary(world.truth.cells), world.truth.cells):
            levels = trinary(levels)
        return Map(Grid(world.truth.box, levels).values().cells, world.resolution, world.origin)

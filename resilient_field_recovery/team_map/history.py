"""Giving the merger the finished runs: one map for each group."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from .. import limits
from ..merging.atlas import RunKey
from ..merging.groups import Finished, GroupMap
from ..merging.merger import Merger
from ..merging.pace import Ration
from .holdings import MOST_GROUPS, HeldRun, Holdings, has_cells

_SHARE = 0.05  # of a core, for drawing one robot's groups again

Clock = Callable[[int], float]  # from Unix seconds to the merger's time


def finished(runs: Sequence[HeldRun], clock: Clock) -> Iterator[Finished]:
    """Each is unpacked only when it is asked for."""
    for run in filter(has_cells, runs):
        assert run.snapshot
        yield Finished(run.snapshot.raster(), run.record.warp, clock(run.key.run), clock(run.ended))


def empty_map(runs: Sequence[HeldRun], *, shut: bool = False) -> GroupMap:
    """On the cells of the largest run, which then keeps its walls as thin as it drew them."""
    mapped = list(filter(has_cells, runs))
    largest = max(mapped, key=lambda run: run.snapshot.size if run.snapshot else 0)
    corner = largest.record.warp.pose.compose(largest.geometry.corner)
    return GroupMap(max(run.geometry.resolution for run in mapped), corner, shut=shut)


class History:
    def __init__(self, merger: Merger, clock: Clock) -> None:
        self._merger, self._clock = merger, clock
        self._drawn: dict[RunKey, object] = {}  # what each group was last drawn from
        self._rations: dict[str, Ration] = {}
        self.shown: Holdings | None = None  # the last that the merger has all of

    def step(self, holdings: Holdings) -> None:
        """A run that has joined a group stays until the group has taken its place in the map."""
        atlas, wanted = self._merger.atlas, _newest_groups(holdings)
        self._drawn = {key: made for key, made in self._drawn.items() if key in wanted}
        self._rations = {key.robot: self._rations.get(key.robot) or Ration() for key in wanted}
        cells, late = Counter[str](), False
        for key, runs in wanted.items():
            if cells[key.robot] > limits.MAP_CELLS:
                atlas.remove(key)
            elif self._drawn.get(key) != _sources(runs) or key not in atlas.runs:
                ration = self._rations[key.robot]
                late |= not (ration.due and ration.spend(partial(self._draw, key, runs), _SHARE))
            cells[key.robot] += atlas.runs[key].raster.levels.size if key in atlas.runs else 0

        replaced = not late and self._merger.at_rest()
        for key, run in atlas.runs.items():
            if run.finished and key not in wanted and key != holdings.own:
                joined = key in holdings.runs and holdings.runs[key].group in wanted
                spare = sum(other.robot == key.robot for other in atlas.runs) > 2 * MOST_GROUPS
                if replaced or spare or not joined:
                    atlas.remove(key)
        self.shown = None if late else holdings

    def _draw(self, key: RunKey, runs: Sequence[HeldRun]) -> bool:
        group, restarted = empty_map(runs, shut=self._merger.shut), not runs[0].record.at_start
        for run in finished(runs, self._clock):
            group.add(run)
        self._merger.atlas.put_finished(key, group.raster, group.ages, restarted=restarted)
        self._drawn[key] = _sources(runs)
        return True


def _newest_groups(holdings: Holdings) -> dict[RunKey, list[HeldRun]]:
    """This robot's first. A robot may have one group too many, until it has dropped one."""
    counts, wanted = Counter[str](), dict[RunKey, list[HeldRun]]()
    for key, runs in holdings.groups.items():
        counts[key.robot] += 1
        wanted |= {key: runs} if counts[key.robot] <= MOST_GROUPS + 1 else {}
    return dict(sorted(wanted.items(), key=lambda group: group[0].robot != holdings.own.robot))


def _sources(runs: Sequence[HeldRun]) -> object:
    """A record that changes only in its places or its frame leaves these as they are."""
    return [
        (
            run.snapshot.manifest.root,
            run.geometry.corner,
            run.record.warp.pose,
            run.record.warp.grid,
            run.record.laid,
        )
        for run in runs
        if run.snapshot and run.snapshot.tiles
    ]

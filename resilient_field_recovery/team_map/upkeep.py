"""What a robot does for its own runs: it tells the team where they lie, bends each finished one
into the building's frame, and prunes what newer ones have covered.

Only a robot's own newer runs prune its older ones. So no team-mate can make it forget anything, and
nothing of its own goes if a team-mate is revoked.
"""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.warp import Warp
from ..merging.atlas import RunKey, Runs
from ..merging.groups import SHADOW
from ..merging.merged import Merged
from ..merging.merger import Merger
from ..registration import grade
from ..wire.tiles.record import RunRecord
from ..wire.tiles.snapshot import Tiles
from .building import Building, Landmark
from .guesses import are_apart
from .history import empty_map, finished
from .holdings import MOST_GROUPS, HeldRun, Holdings, has_cells

_log = logging.getLogger(__name__)

_Groups = Mapping[RunKey, Sequence[HeldRun]]


class Edit(NamedTuple):
    """What is to be signed for one of this robot's runs."""

    run: HeldRun
    record: RunRecord | None = None
    tiles: Tiles | None = None


class Upkeep:
    def __init__(self, merger: Merger, building: Building) -> None:
        self._merger, self._building = merger, building
        self._pruned: dict[RunKey, list[RunKey]] = {}  # each group's runs when that was last done

    def edits(self, holdings: Holdings, skipped: Collection[RunKey]) -> list[Edit]:
        """The next piece of work, on any run but the `skipped`, once the merger is at rest. It must
        have been given these holdings."""
        robot, atlas, merged = holdings.own.robot, self._merger.atlas.runs, self._merger.at_rest()
        if not (merged and merged.runs.keys() <= atlas.keys()):
            return []
        own = {key: runs for key, runs in sorted(holdings.groups.items()) if key.robot == robot}
        if landmark := self._building.landmark(holdings, merged.runs):
            if holdings.own not in skipped and (edits := self._guess(holdings, merged, landmark)):
                return edits
            for key in (k for k in own if k in merged.runs and own[k][0].key not in skipped):
                if edits := self._lay(key, own, atlas, merged, landmark):
                    return edits
        self._building.keep_only({run.record.frame for run in holdings.runs.values()})
        for key, runs in own.items():
            if self._pruned.get(key) != (keys := [run.key for run in runs]):
                self._pruned[key] = keys
                if edits := list(_pruned(runs)):
                    return edits
        return _too_many(own, atlas) or _emptied(holdings)

    def _guess(self, holdings: Holdings, merged: Merged, landmark: Landmark) -> list[Edit]:
        """Where the current run lies, for team-mates and for tomorrow."""
        if not (run := holdings.part(holdings.own)):
            return []
        record, points = run.record, merged.maps[run.key.robot].walls.points
        if landmark.key == run.key:
            return [] if run.signed else [Edit(run, record)]
        pose, middle = _near(landmark.into_frame(merged), points), _middle(points)
        moved = are_apart(pose.compose(middle), record.pose.compose(middle))
        if record.frame == landmark.frame and not moved:
            return []
        return [Edit(run, record._replace(frame=landmark.frame, pose=pose))]

    def _lay(
        self, key: RunKey, own: _Groups, atlas: Runs, merged: Merged, landmark: Landmark
    ) -> list[Edit]:
        """Bring a group into the building's frame, and into an older group that its walls fit.

        A team-mate's map alone never joins two groups. One that only changes frames is not bent.
        """
        runs, links, record = own[key], self._merger.matcher.matches.links, own[key][0].record
        fitting = [old for old in own if (old, key) in links and not grade.crosses(links[old, key])]
        placed_too = ((old, own[old][0].record) for old in fitting if old in merged.runs)
        elders = {old: one for old, one in placed_too if one.laid and one.frame == landmark.frame}
        if record.laid and record.frame == landmark.frame and not elders:
            return []
        if elders:
            landmark = Landmark(landmark.frame, min(elders), elders[min(elders)].pose)
        walls, placed, into_frame = atlas[key].walls, merged.runs[key], landmark.into_frame(merged)
        warp = Warp.over(atlas[key].raster.spread(2), lambda at: into_frame.apply(placed.apply(at)))
        if record.laid and not elders:
            pose = _near(warp, walls.points)
            return [Edit(runs[0], record._replace(frame=landmark.frame, pose=pose))]

        if not (whole := self._merger.whole()) or self._merger.at_rest() is not merged:
            return []
        with suppress(InputError):  # the map is too large, or too far away, to have a reference
            self._building.survey(landmark, merged, whole, atlas[landmark.key].walls, final=True)
            warp = self._building.warp_of(landmark.frame, walls, warp)
        group = elders[landmark.key] if elders else record._replace(pose=_near(warp, walls.points))
        into_group = warp.seen_from(group.pose)
        group = group._replace(frame=landmark.frame, laid=True)
        return [Edit(run, _in_group(run, group, into_group)) for run in runs]


def _too_many(own: _Groups, atlas: Runs) -> list[Edit]:
    """Groups that fit no other would pile up. The smallest goes, but never the newest."""
    older = [key for key in list(own)[:-1] if key in atlas]
    if len(older) < MOST_GROUPS:
        return []
    floor, key = min((atlas[key].floor, key) for key in older)
    _log.warning("dropped a finished run of %.0f m2, as too many fit no other", floor)
    return [Edit(run, tiles={}) for run in own[key]]


def _middle(points: Array) -> Pose:
    middle = complex(points.mean()) if points.size else 0j
    return Pose(middle.real, middle.imag)


def _near(warp: Warp, points: Array) -> Pose:
    return (warp.about(points[:500]) if points.size > 1 else warp).pose.wrapped()


def _in_group(run: HeldRun, group: RunRecord, outer: Warp) -> RunRecord:
    """A run's record in a group, into whose frame this warp takes that of its last group."""
    since, namings, inner = run.record.since, run.record.namings, run.record.warp
    warp = Warp.over(_extent(run), lambda points: outer.apply(inner.apply(points)))
    return group._replace(since=since, warp=warp, ended=run.ended, namings=namings)


def _extent(run: HeldRun) -> Array:
    """The corners of its tiles, and its places."""
    places = [complex(*naming.pose[:2]) for naming in run.record.namings if naming.pose]
    corners = run.snapshot.extent()[0].tolist() if run.snapshot and run.snapshot.tiles else ()
    return np.array([*corners, *places] or [0j])


def _pruned(runs: Sequence[HeldRun]) -> Iterator[Edit]:
    """Each run keeps the tiles that its group's map takes anything from. The newest run prunes
    nothing yet, so that team-mates have it before the runs under it go."""
    older = list(filter(has_cells, runs))[1:]
    if len(older) > 1:
        group = empty_map(runs)
        for run, one in zip(older, finished(older, float), strict=True):
            assert run.snapshot
            tiles = run.snapshot.tiles_with(one.raster, group.add(one, SHADOW))
            if len(tiles) < len(run.snapshot.tiles):
                left = run._replace(snapshot=run.snapshot._replace(tiles=tiles))
                yield Edit(run, tiles=tiles)
                yield Edit(run, run.record._replace(warp=run.record.warp.cropped(_extent(left))))


def _emptied(holdings: Holdings) -> list[Edit]:
    """A run with neither cells nor places goes, by a word in the next run's record."""
    runs = holdings.of(holdings.own.robot)
    for later, run in pairwise(runs):
        empty = run.snapshot and not (run.snapshot.tiles or run.record.namings)
        if empty and run.key != holdings.own:
            return [Edit(later, later.record._replace(since=run.record.since))]
    return []

"""What `save_map` writes: the map in a frame that lasts, and its places for Nav2's tools."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import bears, vacant, write_text
from ..grid.cells import Box, to_values
from ..grid.mapfile import Map, image_of, require_map_path, save_map
from ..grid.masks import count, dilated
from ..grid.pose import Pose
from ..grid.resample import Raster, warped
from ..grid.warp import Warp
from ..merging.atlas import RunKey, have_stayed
from ..merging.merged import Merged
from ..merging.saved import raster_of
from ..voting.tolerance import tolerance_in_cells
from ..yaml_text import dump
from .places import poses_of
from .prior import PRIOR, brought_up_to_date
from .robot import TeamMap

_MARK = "# Places written by resilient_field_recovery's save_map, format version 1"
# The share of a file's floor that a map which replaces it may lack: in the same frame, and in any.
_LACKS, _SMALLER = 0.03, 0.5
_LARGER = 1.25  # times the map's floor, from which an earlier run is taken to be the building


class _Framed(NamedTuple):
    raster: Raster
    warp: Warp  # from the merged map's frame to this one's
    frame: RunKey | None = None  # the building's, if it is that


def save(team: TeamMap, path: Path, prior: Raster | None = None) -> None:
    """In the frame of the `prior`, if one is given; or else with a store in the building's; or else
    in the robot's own. Raises InputError rather than lose what the file has."""
    merged, whole = team.merger.merged, team.merger.whole()
    if not (merged and whole and whole.levels.size):
        raise InputError("there is no map to save yet")
    require_map_path(path)
    made = _Framed(whole, Warp(Pose()))
    if prior:
        if PRIOR not in merged.priors:
            raise InputError("the map is saved in the frame of prior_map, which is not placed yet")
        back = merged.warps[PRIOR].inverse()
        made = _Framed(brought_up_to_date(prior, back, whole, shut=team.merger.shut), back)
    elif team.archive:
        _require_the_building(team, merged, whole)
        made = _in_the_building_s_frame(team, merged, whole)
    _require_no_loss(path, made)
    raster, poses = made.raster, poses_of(team.holdings, merged)
    save_map(path, Map(to_values(raster.levels), raster.resolution, raster.origin))
    if made.frame:
        team.building.saved_in = {**team.building.saved_in, team.holdings.floor: made.frame}
    _write_places(path, {name: made.warp.carry(pose) for name, pose in poses.items()})


def _require_the_building(team: TeamMap, merged: Merged, whole: Raster) -> None:
    """A team-mate's runs count only for a robot that has none, or a liar could bar every save."""
    groups, runs = team.holdings.groups, team.merger.atlas.runs
    own = [key for key in groups if key.robot == team.name]
    for key in (key for key in own or groups if key not in merged.runs):
        larger = key not in runs or runs[key].floor > _LARGER * whole.floor()
        if larger and key.robot not in merged.distrusted:
            why = merged.unplaced_runs.get(key, "it has not been compared with this map yet")
            raise InputError(
                f"not saved, since the building that {key.robot} mapped earlier is not placed: "
                f"{why}. Drive through rooms that it knows, or send i_am_at"
            )


def _in_the_building_s_frame(team: TeamMap, merged: Merged, whole: Raster) -> _Framed:
    """The landmark's map is changed only where the merged one differs, so its walls stay thin."""
    holdings, runs = team.holdings, team.merger.atlas.runs
    landmark = team.building.landmark(holdings, merged.runs.keys() & runs)
    if not landmark:
        return _Framed(whole, Warp(Pose()))
    run, cell = runs[landmark.key], whole.resolution
    if landmark.key == holdings.own and landmark.pose == Pose():
        team.building.survey(landmark, merged, whole, run.walls, final=False)
        return _Framed(whole, Warp(Pose()), landmark.frame)
    warp = team.building.survey(landmark, merged, whole, run.walls, final=run.finished)
    corner = run.raster.corner_at(landmark.pose)
    base = Raster.of(warped(run.raster, Warp(landmark.pose).seen_from(corner), cell), cell, corner)
    raster = brought_up_to_date(base, warp, whole, shut=team.merger.shut)
    return _Framed(raster, warp, landmark.frame)


def _require_no_loss(path: Path, made: _Framed) -> None:
    old = None
    with suppress(InputError):  # a map that cannot be read is none to lose
        old = raster_of(path, str(path)) if image_of(path) else None
    if not (old and (had := old.floor())):
        return
    advice = "; to replace it all the same, move it away"
    lacks = had - made.raster.floor() if made.raster.floor() < _SMALLER * had else 0.0
    if made.frame:
        if not have_stayed(old, made.raster):
            raise InputError(
                f"not saved, since {path} is a map of another floor, or in another frame{advice}"
            )
        cell, box = old.resolution, Box(0, 0, *old.levels.shape)
        known = warped(made.raster, Warp(old.origin.inverse()), cell).on(box).cells >= 0
        lacks = count((old.levels == 0) & ~dilated(known, tolerance_in_cells(cell))) * cell**2
    if lacks > _LACKS * had:
        raise InputError(
            f"not saved, since {path} has {had:.0f} m2 of floor, and the map now lacks about "
            f"{lacks:.0f} m2 of that{advice}"
        )


def _write_places(path: Path, poses: Mapping[str, Pose]) -> None:
    """One file is both a dock database and a list of RViz's waypoints, whose w comes first."""
    file = path.with_suffix(".places.yaml")
    if not (vacant(file) or bears(file, _MARK)):
        raise InputError(f"saved {path}, but will not replace {file}, which save_map did not write")
    docks, waypoints = {}, {}
    for name, pose in poses.items():
        x, y, yaw = (round(float(number), 4) + 0.0 for number in pose)
        docks[name] = {"type": "", "frame": "map", "pose": [x, y, yaw]}
        turn = [round(math.cos(yaw / 2), 6), 0.0, 0.0, round(math.sin(yaw / 2), 6)]
        waypoints[name] = {"pose": [x, y, 0.0], "orientation": turn}
    if poses or not vacant(file):
        write_text(file, f"{_MARK}\n{dump({'docks': docks, 'waypoints': waypoints}, inline=True)}")

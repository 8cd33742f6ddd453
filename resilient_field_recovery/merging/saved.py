"""Merging maps that no longer change: `merge_maps`, and what is behind `field-recovery merge`."""

import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError, brief
from ..grid.cells import Array, to_levels, to_values
from ..grid.mapfile import Map, load_readings
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp, moved
from ..registration.walls import find_walls
from .erased import erased_walls
from .merged import FLOORS, Door, Merged
from .merger import DOORS, Merger
from .scale import OFF, fitting_scale, scale_of

_MOST = 200  # maps
_RESIZED = 5  # maps that are tried at other sizes, which bounds the cost
_REFERENCE_STEP, _REFERENCE_SIDE = 1.0, 64  # metres between reference points; the most each way


@dataclass(frozen=True)
class MergedInput:
    """What became of one map. docs/formats.md explains each field, as an entry of `merge.json`."""

    pose: tuple[float, float, float] | None
    flagged: bool
    used: bool
    reason: str
    shared_walls: dict[str, float]
    bend: float | None
    reference_points: list[list[float]] = field(repr=False)
    erased_walls: list[list[float]]
    confirmed: bool = False


@dataclass(frozen=True)
class MergeResult:
    """The merged map, in the first map's frame, and what became of each input, in their order."""

    map: Map
    inputs: list[MergedInput]
    doors: list[Door]
    _warps: list[Warp | None] = field(repr=False)

    def carry(self, points: ArrayLike, source: int, target: int = 0) -> Array:
        """Take a point (x, y), or an array of them, from the frame of one input to another's."""
        given = np.asarray(points, float)
        if given.shape[-1:] != (2,) or not np.isfinite(given).all():
            raise InputError("a point is two finite numbers, x and y")
        places = self._warp(target).undo(self._warp(source).apply(given @ [1, 1j]))
        return np.stack([places.real, places.imag], axis=-1)

    def _warp(self, index: int) -> Warp:
        if index not in range(len(self.inputs)):
            raise InputError(f"there is no input {index}; they count from 0")
        if not (warp := self._warps[index]):
            raise InputError(f"input {index} was left out: {self.inputs[index].reason}")
        return warp


def merge_maps(
    maps: Sequence[Map | str | os.PathLike[str]],
    *,
    rigid: bool = False,
    doors: str = "open",
    keep_walls: Collection[int] = (),
    confirmed_only: bool = False,
) -> MergeResult:
    """Merge maps, or map files, whose frames are unknown. The first gives the frame, and is never
    bent. The arguments are the flags of `field-recovery merge`; `keep_walls` takes indices."""
    if isinstance(maps, str | os.PathLike | Map) or not (maps := list(maps)):
        raise InputError("merge_maps takes a list of one or more maps")
    require_few(len(maps))
    if doors not in DOORS:
        raise InputError(f"doors is 'open' or 'shut', not {brief(doors)}")
    if strays := [index for index in keep_walls if index not in range(len(maps))]:
        raise InputError(f"keep_walls takes indices of the maps, and {brief(strays[0])} is none")
    rasters = {f"map {index}": raster_of(one, f"map {index}") for index, one in enumerate(maps)}
    kept = [f"map {index}" for index in keep_walls]
    merger = Merger(
        {"map 0": Pose()}, rigid=rigid, doors=doors, keep_walls=kept, confirmed_only=confirmed_only
    )
    return result_of(finish(merger, rasters))


def raster_of(given: Map | str | os.PathLike[str], name: str) -> Raster:
    if not isinstance(given, Map | str | os.PathLike):
        raise InputError(f"{name} is neither a Map nor a file's name, but {type(given).__name__}")
    saved = given if isinstance(given, Map) else load_readings(given)
    values = np.asarray(saved.values)
    if values.ndim != 2 or not values.size or values.dtype.kind not in "fiu":
        raise InputError(f"{name}: values must be rows of numbers")
    limits.require(values.size, limits.MAP_CELLS, f"{name}: cells")
    if not 1e-6 <= saved.resolution <= 1e6:
        raise InputError(f"{name}: the resolution must be from 1e-6 to 1e6 metres")
    if len(saved.origin) != 3 or not all(map(math.isfinite, saved.origin)):
        raise InputError(f"{name}: the origin must be three finite numbers")
    return Raster(to_levels(values), float(saved.resolution), Pose(*map(float, saved.origin)))


def require_few(maps: int) -> None:
    limits.require(maps, _MOST, "maps", "merge them in groups of neighbours, and then the results")


def require_a_frame(name: str, first: Raster) -> None:
    if first.levels.max() < 0:
        raise InputError(f"{name}: every cell is unknown; give another map first")


def finish(
    merger: Merger,
    rasters: Mapping[str, Raster],
    *,
    all_cores: bool = False,
    progress: Callable[[str], object] = len,
) -> Merged:
    """Give a merger its maps, and work until it rests."""
    require_a_frame(*next(iter(rasters.items())))
    for name, raster in rasters.items():
        merger.atlas.update(name, raster)
    progress("finding walls")
    with merger.matcher.pool.running(run.walls for run in merger.atlas.runs.values() if all_cores):
        for step in count(1):
            if not merger.match():
                if not merger.draw():
                    break
                assert merger.drawn
                progress(f"{len(merger.drawn.merged.poses)} of {len(rasters)} maps placed")
            elif step % 20 == 0:
                progress(f"comparison {step}")
    merged = merger.merged
    assert merged
    if not merged.raster.levels.size:
        name, why = next(iter(({**merged.unplaced, **merged.distrusted}).items()))
        raise InputError(f"{name}: {why}")
    return merged


def result_of(merged: Merged) -> MergeResult:
    made, scales = merged.raster, _scales(merged)
    return MergeResult(
        Map(to_values(made.levels), made.resolution, made.origin),
        [_input(name, merged, scales.get(name, 1.0)) for name in merged.maps],
        list(merged.doors),
        [merged.warps.get(name) for name in merged.maps],
    )


def _input(name: str, merged: Merged, scale: float) -> MergedInput:
    pose, warp, run = merged.poses.get(name), merged.warps.get(name), merged.maps[name]
    fits = {pair[pair[0] == name]: fit for pair, fit in merged.links.items() if name in pair}
    tentative, raster = merged.tentative.get(run.key), run.raster
    notes = [merged.unplaced.get(name) or merged.distrusted.get(name, "")]
    if name in merged.used:
        notes = [merged.doubts.get(name) or merged.unconfirmed.get(name, "")]
        if tentative:
            notes.append(f"{tentative.why(run.key)}; it may lie elsewhere, or be another floor")
        elif name in merged.unlike:
            notes.append("many of its walls differ from the others', so it may be another floor")
        notes += [FLOORS] * bool(tentative or name in merged.unlike)
    if abs(scale - 1) > OFF:
        notes.append(
            f"it would fit at a scale of {scale:.3f}, with a resolution of "
            f"{scale * raster.resolution:.4f}; check `resolution` in its file and in the others"
        )
    erased = erased_walls(raster, warp, merged) if warp else []
    if erased:
        x, y = np.reshape(erased[0], (2, 2)).mean(axis=0)
        more = f" and {len(erased) - 1} more are" if erased[1:] else " is"
        notes.append(
            f"its wall at x {x:.1f} m, y {y:.1f} m{more} outvoted and erased; --keep-walls keeps it"
        )
    return MergedInput(
        pose=pose and Pose(*(round(number, 6) + 0.0 for number in pose)),
        flagged=name in merged.distrusted,
        used=name in merged.used,
        reason="; ".join(filter(None, notes)),
        shared_walls={other: round(fit.matched, 1) for other, fit in fits.items()},
        bend=round(run.walls.bend(warp), 3) if warp else None,
        reference_points=_reference_points(raster, warp) if warp else [],
        erased_walls=erased if name in merged.used else [],
        confirmed=bool(pose) and not tentative and name not in merged.unconfirmed,
    )


def _scales(merged: Merged) -> dict[str, float]:
    """The size at which each map fits the first; or, for a few in doubt, the surest of the rest."""
    scales = {
        b if a == merged.anchor else a: scale_of(fit if a == merged.anchor else fit.inverse())
        for (a, b), fit in merged.links.items()
        if merged.anchor in (a, b)
    }
    doubted = {key.robot: one.pair for key, one in merged.tentative.items() if key in one.pair}
    for name in [*doubted, *merged.unplaced][:_RESIZED]:
        others = [
            merged.maps[key.robot].walls for key in doubted.get(name, ()) if key.robot != name
        ]
        fixed = others[0] if others else find_walls(merged.raster)
        scales[name] = fitting_scale(fixed, merged.maps[name].raster)
    return scales


def _reference_points(raster: Raster, warp: Warp) -> list[list[float]]:
    """One for each square of a map in which something is known: at the middle of what is."""
    part = raster.known_part()
    side = max(_REFERENCE_STEP / part.resolution, max(part.levels.shape) / _REFERENCE_SIDE)
    step = max(1, min(math.ceil(side), min(part.levels.shape) // 2))
    step = max(step, math.ceil(max(part.levels.shape) / _REFERENCE_SIDE))
    known = part.levels >= 0
    for axis in (0, 1) if known.size else ():
        known = np.logical_or.reduceat(known, np.arange(0, known.shape[axis], step), axis)
    rows, cols = np.nonzero(known)
    points = moved(part.origin, (cols + 0.5 + 1j * (rows + 0.5)) * step * part.resolution).round(3)
    places = warp.apply(points).round(3)
    return list((np.transpose([points.real, points.imag, places.real, places.imag]) + 0.0).tolist())

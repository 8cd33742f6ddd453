"""`field-recovery merge`: saved maps in; one map, their poses and a picture out."""

import json
import math
import sys
from itertools import count
from pathlib import Path
from typing import Any

from ... import limits
from ...errors import InputError, brief
from ...files import MARK, prepare_folder, require_ours, same_file, user_path, write_text
from ...grid.cells import to_levels, to_values
from ...grid.mapfile import Map, image_of, load_map, require_map_path, save_map
from ...grid.pose import Pose
from ...grid.resample import Raster
from ...merging.merger import Merged, Merger
from ..parser import Parser
from .picture import draw

_FILES = "map.yaml", "map.pgm", "merge.json", "merge.png"
_MOST = 200  # maps
_LOOSE = 0.1  # metres contradicted for each one matched; maps of one day have under 0.05


def merge(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.epilog = "Exit status: 0 done, 1 a map was left out or flagged, 2 bad input."
    parser.add_argument("maps", nargs="+", metavar="MAP.yaml", help="the first gives the frame")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    parser.add_argument(
        "--align",
        choices=("search", "refine", "off"),
        default="search",
        help="search (the default) assumes nothing; refine starts from the maps' frames as saved, "
        "or from --pose; off takes those as they are",
    )
    parser.add_argument(
        "--pose",
        nargs=4,
        action="append",
        metavar=("MAP.yaml", "X", "Y", "YAW"),
        help="where that map's frame lies in the first map's, in metres and radians",
    )
    arguments = parser.read(words + ros_args)
    limits.require(len(arguments.maps), _MOST, "maps")
    files = _named(arguments.maps)
    starts = _starts(files, arguments.pose or [], everyone=arguments.align != "search")
    rasters = {name: _read(file) for name, file in files.items()}
    first, out = next(iter(rasters.values())), user_path(arguments.out)
    if first.levels.max() < 0:
        raise InputError(f"{arguments.maps[0]}: every cell is unknown; give another map first")
    _prepare(out, files)

    merger = Merger(starts, search=arguments.align == "search")
    for name, raster in rasters.items():
        merger.update(name, raster)
    merged = _work(merger, align=arguments.align != "off")
    made = merged.raster
    if not made.levels.size:
        name, why = next(iter((merged.unplaced | merged.flagged).items()))
        raise InputError(f"{name}: {why}")

    entries = [_entry(name, file, merged) for name, file in files.items()]
    write_text(out / "merge.json", json.dumps({"version": 1, "maps": entries}, indent=2) + "\n")
    save_map(out / "map.yaml", Map(to_values(made.levels), made.resolution, made.origin))
    draw(out / "merge.png", made, rasters, merged)
    for name, entry in zip(files, entries, strict=True):
        print(f"{name}: {_line(entry)}")
    used = len(merged.used)
    print(f"Merged {used} of {len(files)} maps into {out / 'map.yaml'}; see {out / 'merge.png'}")
    return int(used < len(files))


def _named(words: list[str]) -> dict[str, Path]:
    """Each file by the word that gave it, numbered if that is repeated."""
    files: dict[str, Path] = {}
    for number, word in enumerate(words, 1):
        name = word.encode(errors="replace").decode()
        files[f"{name} ({number})" if name in files else name] = user_path(word)
    return files


def _starts(files: dict[str, Path], given: list[list[str]], *, everyone: bool) -> dict[str, Pose]:
    """The known poses, in the first map's frame."""
    first = next(iter(files))
    starts = dict.fromkeys(files if everyone else [first], Pose())
    for word, *numbers in given:
        names = [name for name, file in files.items() if same_file(file, user_path(word))]
        if not names:
            raise InputError(f"--pose names {brief(word)}, which is not one of the maps")
        try:
            pose = Pose(*map(float, numbers))
        except ValueError:
            pose = Pose(math.nan)
        if not all(abs(number) < 1e8 for number in pose):
            raise InputError(f"--pose {word} takes X Y YAW as numbers, not {' '.join(numbers)}")
        starts[names[-1]] = pose
    back = starts[first].inverse()
    return {name: back.compose(pose) for name, pose in starts.items()} | {first: Pose()}


def _read(file: Path) -> Raster:
    saved = load_map(file)
    return Raster(to_levels(saved.values), saved.resolution, Pose(*saved.origin))


def _prepare(out: Path, files: dict[str, Path]) -> None:
    """Find out before the work whether the results can be written without loss."""
    for file in files.values():
        for kept in filter(None, (file, image_of(file))):
            if any(same_file(kept, out / name) for name in _FILES):
                raise InputError(f"--out {out} would overwrite the input {kept}; choose another")
    require_map_path(out / "map.yaml")
    if (out / "map.yaml").exists() and not (out / "merge.json").exists():
        require_ours(out / "map.yaml", MARK)  # a robot's own map has this name too
    require_ours(out / "merge.json", '"version"', '"maps"', '"flagged"')
    require_ours(out / "merge.png", MARK)
    prepare_folder(out)


def _work(merger: Merger, *, align: bool) -> Merged:
    _progress("finding walls")
    for step in count(1):
        if not (align and merger.place()):
            if not merger.draw():
                break
            assert merger.merged
            _progress(f"{len(merger.merged.poses)} of {len(merger.maps)} maps placed")
        elif step % 20 == 0:
            _progress(f"comparison {step}")
    assert merger.merged
    return merger.merged if align else merger.merged._replace(unconfirmed={})


def _progress(text: str) -> None:
    print(f"... {text}", file=sys.stderr, flush=True)


def _entry(name: str, file: Path, merged: Merged) -> dict[str, Any]:
    pose = merged.poses.get(name)
    fits = {pair[pair[0] == name]: fit for pair, fit in merged.links.items() if name in pair}
    honest = [fit for other, fit in fits.items() if other not in merged.flagged]
    note = merged.doubts.get(name) or merged.unconfirmed.get(name, "")
    if honest and min(fit.contradiction for fit in honest) > _LOOSE:
        note = note or "many of its walls differ from the others'; check that it is the same floor"
    return {
        "file": str(file),
        "pose": pose and [round(n, 6) + 0.0 for n in pose],
        "flagged": name in merged.flagged,
        "used": name in merged.used,
        "reason": merged.unplaced.get(name) or merged.flagged.get(name) or note,
        "shared_walls": {other: round(fit.matched, 1) for other, fit in fits.items()},
    }


def _line(entry: dict[str, Any]) -> str:
    if entry["pose"] is None:
        return f"left out: {entry['reason']}"
    x, y, yaw = entry["pose"]
    where = f"at x {x:.2f} m, y {y:.2f} m, yaw {yaw:.4f} ({math.degrees(yaw):.1f} degrees)"
    if not entry["used"]:
        state = "flagged, and not used" if entry["flagged"] else "not used"
        return f"{state}: {entry['reason']}; it lies {where}"
    shared = max(entry["shared_walls"].values(), default=0)
    line = f"placed {where}" + (f", on {shared:.0f} m of shared wall" if shared else ", as given")
    return line + (f"; {entry['reason']}" if entry["reason"] else "")

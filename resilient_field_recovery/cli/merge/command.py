"""`field-recovery merge`: saved maps in; one map, their poses and a picture out."""

import argparse
import json
import math
import re
import sys
from pathlib import Path

from ...errors import InputError, brief
from ...files import MARK, atomic, prepare_folder, require_ours, same_file, user_path
from ...grid.mapfile import image_of, require_map_path, save_map
from ...grid.pose import Pose
from ...grid.resample import Raster, coarsened
from ...merging import saved
from ...merging.merged import Door
from ...merging.merger import DOORS, Merger
from .. import interrupt
from ..bug_report import is_report, read_report
from ..parser import Parser
from .picture import draw

_FILES = "map.yaml", "map.pgm", "merge.json", "merge.png"


def merge(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.epilog = "Exit status: 0 done, 1 a map was left out or distrusted, 2 bad input."
    parser.add_argument(
        "maps",
        nargs="+",
        metavar="MAP.yaml",
        help="the first gives the frame; or one file from 'status --report'",
    )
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
    parser.add_argument(
        "--confirmed-only",
        action="store_true",
        help="leave out a map whose place is only tentative, rather than merge it with a warning",
    )
    parser.add_argument(
        "--resolution",
        type=float,
        default=0.0,
        metavar="METRES",
        help="coarser cells for the merged map than the first map has, for a very large site",
    )
    parser.add_argument("--rigid", action="store_true", help="move each map whole, and bend none")
    parser.add_argument(
        "--doors",
        choices=DOORS,
        help="open (the default) keeps a door open that some maps have shut, if it is the only "
        "way into a mapped room; shut leaves it to the vote",
    )
    parser.add_argument(
        "--keep-walls",
        action="append",
        metavar="MAP.yaml",
        help="one of the maps, whose walls are never opened; give it again for another",
    )
    arguments = parser.read(words + ros_args)
    saved.require_few(len(arguments.maps))
    if not 0 <= arguments.resolution <= 100:
        raise InputError("--resolution must be from 0 to 100 metres")
    files, rasters = _inputs(arguments)
    starts = _starts(files, arguments.pose or [], everyone=arguments.align != "search")
    kept = [_among(files, word, "--keep-walls") for word in arguments.keep_walls or []]
    rasters = {name: coarsened(one, arguments.resolution) for name, one in rasters.items()}
    saved.require_a_frame(*next(iter(rasters.items())))
    _prepare(out := user_path(arguments.out), files)

    options = {"rigid": arguments.rigid, "doors": arguments.doors or "open", "keep_walls": kept}
    merger = Merger(
        starts, align=arguments.align, confirmed_only=arguments.confirmed_only, **options
    )
    merged = saved.finish(merger, rasters, all_cores=True, progress=_progress)
    result = saved.result_of(
        merged._replace(unconfirmed={}) if arguments.align == "off" else merged
    )

    entries = [
        {"file": str(f)} | vars(one) for f, one in zip(files.values(), result.inputs, strict=True)
    ]
    report = {"version": 1, "maps": entries, "doors": [door._asdict() for door in result.doors]}
    picture = draw(merged, [wall for one in result.inputs for wall in one.erased_walls])
    # The files are all old or all new. These two take their places only once the map is saved.
    with (
        interrupt.deferred(),
        atomic(out / "merge.json") as text,
        atomic(out / "merge.png") as png,
    ):
        text.write((_compact(json.dumps(report, indent=2)) + "\n").encode())
        png.write(picture)
        text.flush()
        png.flush()
        save_map(out / "map.yaml", result.map)
    for name, one in zip(files, result.inputs, strict=True):
        print(f"{name}: {_line(one)}")
    for door in result.doors:
        print(_door(door))
    if doubted := [name for name in merged.used if merged.maps[name].key in merged.tentative]:
        print(
            f"Warning: the place of {', '.join(doubted)} is tentative, and may be wrong. Look at "
            "the picture. --pose confirms a place, and --confirmed-only leaves such maps out"
        )
    used = len(merged.used)
    print(f"Merged {used} of {len(files)} maps into {out / 'map.yaml'}; see {out / 'merge.png'}")
    return int(used < len(files))


def _inputs(arguments: argparse.Namespace) -> tuple[dict[str, Path], dict[str, Raster]]:
    """The maps by their names. A report also sets the flags as its robot had them."""
    files = _named(arguments.maps)
    if not (reports := [file for file in files.values() if is_report(file)]):
        return files, {name: saved.raster_of(file, name) for name, file in files.items()}
    if len(files) > 1:
        raise InputError(f"{reports[0]} is a report, which is merged by itself")
    replay, rasters = read_report(reports[0])
    starts = replay.start_poses if replay.robot in replay.start_poses else {}
    poses = [[name, *map(str, pose)] for name, pose in starts.items() if name in rasters]
    arguments.pose = poses + (arguments.pose or [])
    kept = [name for name in rasters if name.partition(".")[0] in replay.keep_walls]
    arguments.keep_walls = kept + (arguments.keep_walls or [])
    arguments.doors = arguments.doors or replay.doors
    arguments.rigid, arguments.confirmed_only = arguments.rigid or replay.rigid, True
    return {name: reports[0] / name for name in rasters}, rasters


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
        name = _among(files, word, "--pose")
        try:
            pose = Pose(*map(float, numbers))
        except ValueError:
            pose = Pose(math.nan)
        if not all(abs(number) < 1e8 for number in pose):
            raise InputError(f"--pose {word} takes X Y YAW as numbers, not {' '.join(numbers)}")
        starts[name] = pose
    back = starts[first].inverse()
    return {name: back.compose(pose) for name, pose in starts.items()} | {first: Pose()}


def _among(files: dict[str, Path], word: str, flag: str) -> str:
    names = [name for name, file in files.items() if same_file(file, user_path(word))]
    names = names or [word] * (word in files)  # a report's maps are no files
    if not names:
        raise InputError(f"{flag} names {brief(word)}, which is not one of the maps")
    return names[-1]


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


def _progress(text: str) -> None:
    print(f"... {text}", file=sys.stderr, flush=True)


def _compact(text: str) -> str:
    """JSON with each list of numbers on one line. No string holds a line break."""
    return re.sub(r"\[\n[-+.e\d,\s]*\]", lambda found: json.dumps(json.loads(found[0])), text)


def _line(one: saved.MergedInput) -> str:
    if one.pose is None:
        return f"left out: {one.reason}"
    x, y, yaw = one.pose
    where = f"at x {x:.2f} m, y {y:.2f} m, yaw {yaw:.4f} ({math.degrees(yaw):.1f} degrees)"
    if not one.used:
        state = "flagged, and not used" if one.flagged else "not used"
        return f"{state}: {one.reason}; it lies {where}"
    shared = max(one.shared_walls.values(), default=0)
    line = f"placed {where}" + (f", on {shared:.0f} m of shared wall" if shared else ", as given")
    line += f", bent by {one.bend:.2f} m" if one.bend else ""
    line += "; confirmed" * one.confirmed
    return line + (f"; {one.reason}" if one.reason else "")


def _door(door: Door) -> str:
    state = "kept open" if door.open else "left shut, which cuts off a room"
    return (
        f"A door of {door.width:.1f} m at x {door.x:.1f} m, y {door.y:.1f} m is {state}: "
        f"open in {door.open_in}, shut in {', '.join(door.shut_in)}"
    )

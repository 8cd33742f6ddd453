"""`status`: ask every robot, and print one table."""

import argparse
import json
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...errors import InputError, suggest
from ...files import MARK, atomic, prepare_folder, require_ours, user_path
from ...parameters.robot import links_of
from ...parameters.team_file import TeamFile, robot_commands
from ...parameters.team_map import TeamMapSettings
from ...release import release
from ...settings import build, shown
from ...team_map.status import MapView, RobotStatus
from ...wire.fields import FrameError
from ...wire.inquiry import Subject, plain
from ..bug_report import Replay, write_report
from ..launching.programs import RobotArguments
from ..parser import Parser
from .connection import TEAM_HELP, Connection, connect, find_team
from .faults import Fault, faults_of
from .survey import PATIENCE, Row, Statuses, ask_health, rows_of
from .table import as_text

_PAUSE = 2.0  # seconds between tables
_CLEAR = "\x1b[H\x1b[2J"
_REPLAYED = "start_poses", "rigid", "doors", "keep_walls"


def status(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.epilog = "Exit status: 0 all is well, 1 there is a fault, 2 bad input."
    parser.add_argument("folder", nargs="?", default="", metavar="TEAM", help=TEAM_HELP)
    parser.add_argument("--team", help=argparse.SUPPRESS)  # as the other commands have it
    parser.add_argument("--watch", action="store_true", help="ask again and again, until Ctrl-C")
    parser.add_argument("--json", action="store_true", help="print one line of JSON, not a table")
    parser.add_argument(
        "--picture", metavar="FILE.png", help="draw the map, with the robots and places on it"
    )
    parser.add_argument(
        "--report",
        nargs="?",
        const="report.zip",
        metavar="FILE.zip",
        help="write the maps, settings and diagnostics for a bug report, with no private key",
    )
    parser.add_argument("--robot", metavar="NAME", help="whose maps go into those two files")
    parser.add_argument(
        "--wait",
        type=float,
        default=PATIENCE,
        metavar="SECONDS",
        help=f"how long to wait for a robot's answer (default {PATIENCE:g})",
    )
    arguments = parser.read(words + ros_args)
    team = find_team(arguments.team or arguments.folder)
    _check(team, arguments)
    while True:  # once for each roster
        with connect(team) as connection:
            while True:
                well = _ask(team, connection, arguments)
                if not arguments.watch:
                    return int(not well)
                time.sleep(_PAUSE)
                if changed := _changed(team, connection):
                    team = changed
                    break


def _check(team: TeamFile, arguments: argparse.Namespace) -> None:
    """Before anything is asked."""
    if not 0 < arguments.wait <= 3600:
        raise InputError("--wait must be over 0 and at most 3600 seconds")
    commands = [robot_commands(team.values(RobotArguments, name)) for name in team.names]
    if commands and not any("team_map" in its_own for its_own in commands):
        raise InputError(
            f"status asks team_map nodes, and {team.path} starts none; set team_map: true there, "
            "or watch this team with view.launch.py"
        )
    if arguments.robot and arguments.robot not in team.names:
        raise InputError(f"--robot: no such robot; {suggest(arguments.robot, team.names)}")
    for file, end in (arguments.picture, ".png"), (arguments.report, ".zip"):
        if file is not None:
            if (path := user_path(file)).suffix.lower() != end:
                raise InputError(f"{file}: the name must end in {end}")
            require_ours(path, MARK)
            prepare_folder(path.parent)


def _changed(team: TeamFile, connection: Connection) -> TeamFile | None:
    """The team, if it has other members now. A file that is being copied is left for later."""
    with suppress(InputError):
        now = TeamFile(str(team.path))
        if now.names != team.names or not connection.is_current():
            return now
    return None


def _ask(team: TeamFile, connection: Connection, arguments: argparse.Namespace) -> bool:
    """Returns whether all is well."""
    statuses = ask_health(connection, team.names, arguments.wait)
    rows = rows_of(team.names, statuses)
    faults, written = faults_of(rows, statuses, connection), []
    if arguments.picture or arguments.report:
        written = _write_files(team, connection, arguments, statuses, rows, faults)
    if arguments.json:
        print(json.dumps(plain(_summary(rows, faults))), flush=True)
    else:
        start = (_CLEAR if sys.stdout.isatty() else "\n") + time.strftime("%H:%M:%S\n")
        text = "\n".join([as_text(rows, faults), *(f"Wrote {path}" for path in written)])
        print(start * arguments.watch + text, flush=True)
    return not faults


def _summary(rows: Sequence[Row], faults: Sequence[Fault]) -> dict[str, object]:
    return {"version": 1, "well": not faults, "robots": rows, "faults": faults}


def _write_files(
    team: TeamFile,
    connection: Connection,
    arguments: argparse.Namespace,
    statuses: Statuses,
    rows: Sequence[Row],
    faults: list[Fault],
) -> list[Path]:
    """If there is no map to be had, that is added to the `faults`."""
    from .picture import draw  # Matplotlib takes half a second

    ranked = sorted(rows, key=lambda row: (row.distrusted, not row.placed))
    names = [row.name for row in ranked if row.answers and arguments.robot in (None, row.name)]
    robot, view = _fetch(connection, names, bool(arguments.report), arguments.wait)
    picture, written = b"", []
    if view.raster and (known := view.raster.known_part()).levels.size:
        picture = draw(view, known, robot, [row.name for row in rows if row.distrusted])
    else:
        text = f"{arguments.robot or 'the team'} has given no map, so there is no picture"
        faults.append(Fault([], text, [], "Ask again once a robot is heard and its SLAM runs"))
    if arguments.picture and picture:
        with atomic(path := user_path(arguments.picture)) as file:
            file.write(picture)
        written.append(path)
    if arguments.report:
        settings = {n: shown(RobotArguments(**team.values(RobotArguments, n))) for n in team.names}
        contents = {"release": release(), "status": _summary(rows, faults)}
        contents |= {"answers": statuses, "team_file": settings}
        rasters = {str(number): one for number, one in enumerate(view.sources.values())}
        rasters |= {"team_map": view.raster} if view.raster else {}
        files = {"status.txt": as_text(rows, faults).encode(), "map.png": picture}
        replay = _replay(robot, view, statuses.get(robot))
        write_report(path := user_path(arguments.report), contents, replay, rasters, files)
        written.append(path)
    return written


def _fetch(
    connection: Connection, robots: Sequence[str], sources: bool, patience: float
) -> tuple[str, MapView]:
    """From the first of these robots that has a map."""
    subject = Subject.ATLAS if sources else Subject.MAP
    for robot in robots:
        with suppress(FrameError):
            view = MapView.read(connection.inquirer.ask([robot], subject, patience).get(robot, b""))
            if view.raster:
                return robot, view
    return "", MapView(None, {}, {}, {})


def _replay(robot: str, view: MapView, status: RobotStatus | None) -> Replay:
    chosen = TeamMapSettings()
    with suppress(InputError):
        given = status.settings if status else {}
        chosen = build(TeamMapSettings, {key: given[key] for key in _REPLAYED if key in given})
    starts, kept = dict(chosen.known_poses()), links_of(chosen.keep_walls)
    return Replay(robot, list(view.sources), starts, chosen.rigid, chosen.doors, kept)

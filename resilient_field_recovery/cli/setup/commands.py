"""`init`, `add`, `replace` and `retire`."""

import argparse
import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from ... import limits
from ...errors import InputError, brief, suggest
from ...files import prepare_folder, user_path, write_text
from ...parameters.team_file import TEAM_FILE, TeamFile, Wiring
from ...peers.links.endpoints import Endpoint
from ...wire.fields import robot_name
from ...wire.keys import (
    ROSTER_FILE,
    SIGNING_FILE,
    enrol,
    key_file,
    renew,
    revoke,
    set_aside,
    start_signing,
)
from ...wire.roster import Roster
from .. import interrupt
from ..parser import Parser
from ..status.connection import TEAM_HELP, find_team
from ..status.delivery import deliver_roster
from .folders import copy_roster, folder_of, keys_of, with_own_settings, write_folders
from .kinds import KINDS, differences, kind_named, menu, team_text
from .service import SETUP, unit_text

_MOST = 255  # robots; with the watcher, that is all that a node can listen to
_WATCHER = "laptop"
_LAUNCH = "ros2 launch resilient_field_recovery robot.launch.py"
_DROP = "for a robot that lies or was stolen: the team drops its maps and the places that it named"


def init(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("names", nargs="*", metavar="NAME", help="the robots; it asks if none")
    _add_robot_flags(parser)
    parser.add_argument("--out", metavar="DIR", help="(default team)")
    parser.add_argument("--nav2", action="store_true", help="each robot also starts Nav2")
    parser.add_argument("--explore", action="store_true", help="and maps the building by itself")
    parser.add_argument(
        "--hosts",
        metavar="HOST,HOST",
        help="the robots' addresses, for a Wi-Fi that blocks multicast or for a firewall",
    )
    parser.add_argument("--watcher", metavar="NAME", help=f"this computer (default {_WATCHER})")
    arguments = parser.read(words + ros_args)
    inside = os.path.lexists(TEAM_FILE) and not arguments.names  # a team's own folder
    folder = user_path(arguments.out or ("." if inside else "team"))
    setup_files = _setup_files(arguments)
    if exists := os.path.lexists(folder / TEAM_FILE):
        _require_no_change(TeamFile(str(folder)), arguments)
    else:
        _begin(folder, arguments)
    team = TeamFile(str(folder))
    if not Roster.load(keys_of(team) / ROSTER_FILE).seal:  # a robot's folder must get no signer
        start_signing(keys_of(team))
    names = [*team.names, *(name for name in team.watchers if folder_of(team, name).exists())]
    notes = write_folders(team, names, setup_files)
    done = "Updated the robots' folders in" if exists else "Made the folder"
    print(f"{done} {folder.absolute()}. Keep it safe: it has every private key.")
    _say_how_to_start(team, names, notes)
    where = f" {shlex.quote(str(folder))}" * (folder != Path("team"))
    print(f"\nThen, on this computer:\n    field-recovery status{where}")
    return 0


def _begin(folder: Path, arguments: argparse.Namespace) -> None:
    """The team file is written last, so an `init` that is cut short can be run again."""
    asking = not arguments.names or sys.stdin.isatty()
    names = arguments.names or _ask("The robots' names, such as: alice bob", "NAME").split()
    names = _names([name for word in names for name in word.split(",") if name])
    watcher = robot_name(arguments.watcher or _WATCHER)
    if watcher in names:
        raise InputError(f"{watcher} is this computer's name in the team; change it with --watcher")
    if not (arguments.kind or asking):
        raise InputError(f"--kind is missing; choose from {', '.join(KINDS)}")
    kind = kind_named(arguments.kind or _ask(f"{menu()}\nWhich kind are they?", "--kind"))
    hosts = (arguments.hosts or "").replace(",", " ").split()
    for host in hosts:
        with suppress(InputError):
            if not Endpoint.read(f"tcp/{host}:1", "--hosts").options:
                continue
        raise InputError(f"--hosts: {brief(host)} is not an address such as 192.168.1.10")
    text = team_text(names[0], kind, watcher, hosts, nav2=arguments.nav2, explore=arguments.explore)
    prepare_folder(folder)
    enrol(folder / "keys", [*names, watcher])
    write_text(folder / TEAM_FILE, text)


def _require_no_change(team: TeamFile, arguments: argparse.Namespace) -> None:
    keys_of(team)
    if new := [name for name in map(robot_name, arguments.names) if name not in team.names]:
        raise InputError(f"{team.path} exists, and is kept; run 'field-recovery add {new[0]}'")
    for flag in ("kind", "nav2", "explore", "hosts", "watcher"):
        if getattr(arguments, flag):
            raise InputError(
                f"{team.path} exists, and is kept, so --{flag} would do nothing; edit that file "
                "and run 'field-recovery init' with no flags, or choose another --out"
            )


def add(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("names", nargs="+", metavar="NAME", help="the new robots")
    _add_robot_flags(parser)
    team, arguments = _read(parser, words + ros_args)
    names, keys, setup_files = _names(arguments.names), keys_of(team), _setup_files(arguments)
    limits.require(len({*team.names, *names}), _MOST, "robots")
    text = _text_with_kind(team, names, arguments.kind)
    with interrupt.deferred():
        roster = Roster.load(keys / ROSTER_FILE)
        for name in names:
            if roster.robots.get(name) in roster.revoked:
                set_aside(key_file(keys, name))
        enrol(keys, names)
        team, notes = _write(team, text, names, setup_files)
    added = (name + ", which only watches" * (name in team.watchers) for name in names)
    print(f"Added {'; '.join(added)}.")
    _say_how_to_start(team, names, notes)
    print("\nThe other robots need no restart: a new one brings them the new roster.")
    return 0


def replace(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("name", metavar="NAME", help="the robot whose place a new one takes")
    parser.add_argument("--revoke", action="store_true", help=_DROP)
    _add_robot_flags(parser)
    team, arguments = _read(parser, words + ros_args)
    name, setup_files = _member(team, arguments.name), _setup_files(arguments)
    text = _text_with_kind(team, [name], arguments.kind)
    with interrupt.deferred():
        renew(keys_of(team), name, keep_maps=not arguments.revoke)
        team, notes = _write(team, text, [name], setup_files)
    kept = "are dropped" if arguments.revoke else "stay, and the new one gets them from the team"
    print(f"{name} has a new key. The old robot is no longer heard. Its maps and places {kept}.")
    _say_how_to_start(team, [name], notes)
    print("\n" + deliver_roster(team, [other for other in team.names if other != name]))
    return 0


def retire(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("names", nargs="+", metavar="NAME", help="the robots that leave the team")
    parser.add_argument("--revoke", action="store_true", help=_DROP)
    team, arguments = _read(parser, words + ros_args)
    names = [_member(team, name) for name in arguments.names]
    revoke(keys_of(team), names, retire=not arguments.revoke)
    copy_roster(team := TeamFile(str(team.path)))
    done, kept = ("Revoked", "drops") if arguments.revoke else ("Retired", "keeps")
    print(f"{done} {', '.join(names)}. The team {kept} their maps and the places that they named.")
    print(deliver_roster(team, team.names))
    return 0


def _add_robot_flags(parser: Parser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = f"kinds of robot:\n{menu()}"
    parser.add_argument("--kind", help="the kind of robot, from the list below")
    parser.add_argument(
        "--systemd",
        nargs="?",
        const=SETUP,
        action="append",
        metavar="SETUP.bash",
        help=f"write a unit that starts the robot at boot, after this file (default {SETUP}); "
        "give it again for another file",
    )


def _setup_files(arguments: argparse.Namespace) -> list[str] | None:
    """A shell has made this computer's home folder of `~`, but the robot's is meant."""
    home = f"{Path.home()}/"
    files = [
        f"~/{one[len(home) :]}" if one.startswith(home) else one for one in arguments.systemd or ()
    ]
    unit_text("", "", files)  # for its checks
    return files or None


def _read(parser: Parser, words: list[str]) -> tuple[TeamFile, argparse.Namespace]:
    parser.add_argument("--team", default="", metavar="DIR", help=TEAM_HELP)
    arguments = parser.read(words)
    team = find_team(arguments.team)
    if not (keys_of(team) / SIGNING_FILE).exists():
        raise InputError(
            f"{keys_of(team)} has no {SIGNING_FILE}; run this on the computer that ran "
            "'field-recovery init', or run that first"
        )
    return team, arguments


def _ask(question: str, flag: str) -> str:
    try:
        return input(f"{question}\n> ")
    except EOFError:
        raise InputError(f"{flag} is missing; see 'field-recovery init --help'") from None


def _names(words: list[str]) -> list[str]:
    names = [robot_name(word) for word in words]
    limits.require(len(names), _MOST, "robots")
    if not names:
        raise InputError("name the robots, as in 'field-recovery init alice bob'")
    if twice := [name for name in names if [*map(str.lower, names)].count(name.lower()) > 1]:
        raise InputError(f"{twice[0]} is given twice; each robot needs a name of its own")
    return names


def _member(team: TeamFile, word: str) -> str:
    if (name := robot_name(word)) not in (*team.everyone, *team.gone):
        raise InputError(f"{name} is no robot of this team; {suggest(name, team.names)}")
    return name


def _text_with_kind(team: TeamFile, names: list[str], kind: str | None) -> str:
    """The team file, if it must change for these robots to be of this kind."""
    entries = {}
    for name in names if kind else ():
        present = team.values(Wiring, name if name in team.names else None)
        if settings := differences(kind_named(kind or ""), present):
            entries[name] = settings
    return with_own_settings(team, entries) if entries else ""


def _write(
    team: TeamFile, text: str, names: list[str], setup_files: list[str] | None
) -> tuple[TeamFile, list[str]]:
    if text:
        write_text(team.path, text)
    team = TeamFile(str(team.path))
    return team, write_folders(team, names, setup_files)


def _say_how_to_start(team: TeamFile, names: list[str], notes: list[str]) -> None:
    folders = [folder_of(team, name) for name in names]
    print("".join(f"Note: {note}.\n" for note in notes), end="")
    print("\nCopy each robot's folder to that robot:" if names[1:] else "\nCopy its folder to it:")
    for folder in folders:
        print(f"    scp -r {shlex.quote(os.path.relpath(folder))} USER@HOST:")
    print("\nStart each robot there:" if names[1:] else "\nStart it there:")
    for folder in folders:
        print(f"    {_LAUNCH} team:={folder.name}")

"""`keygen`."""

from .. import limits
from ..errors import InputError
from ..files import user_path
from ..lab.scenario import robot_names
from ..wire.keys import ROSTER_FILE, enrol, revoke
from .parser import Parser

_KEPT = "The team keeps their maps and the places that they named."
_DROPPED = (
    "Each robot then drops their maps and the places that they named, and reports what it has "
    "lost. For an honest robot that leaves the team, --retire keeps them."
)


def keygen(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("names", nargs="*", help="the robots' namespaces")
    parser.add_argument("--robots", type=int, default=0, metavar="N", help="robot_0 to robot_N-1")
    parser.add_argument("--out", default="keys", metavar="DIR", help="(default keys)")
    ends = parser.add_mutually_exclusive_group()
    ends.add_argument("--retire", action="store_true", help="end their keys, and keep their maps")
    ends.add_argument("--revoke", action="store_true", help="end their keys, and drop their maps")
    arguments = parser.read(words)
    limits.require(arguments.robots, limits.ROBOTS, "robots")
    names, folder = arguments.names + robot_names(arguments.robots), user_path(arguments.out)
    if not names:
        raise InputError("name the robots, as in 'field-recovery keygen robot_0 robot_1'")
    if arguments.revoke or arguments.retire:
        revoke(folder, names, retire=arguments.retire)
        done, effect = ("Retired", _KEPT) if arguments.retire else ("Revoked", _DROPPED)
        print(f"{done} {', '.join(names)}. Copy {folder / ROSTER_FILE} to every robot. {effect}")
    else:
        new = enrol(folder, names)
        print(
            f"New keys in {folder}: {len(new)}; existing keys kept: {len(set(names)) - len(new)}. "
            f"Give each robot its own .key file, and every robot {ROSTER_FILE}."
        )
    return 0

"""`keygen`."""

from .. import limits
from ..errors import InputError
from ..files import user_path
from ..lab.scenario import robot_names
from ..wire.keys import ROSTER_FILE, enrol, revoke
from .parser import Parser


def keygen(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("names", nargs="*", help="the robots' namespaces")
    parser.add_argument("--robots", type=int, default=0, metavar="N", help="robot_0 to robot_N-1")
    parser.add_argument("--out", default="keys", metavar="DIR", help="(default keys)")
    parser.add_argument("--revoke", action="store_true", help="revoke these robots' keys")
    arguments = parser.read(words)
    limits.require(arguments.robots, limits.ROBOTS, "robots")
    names, folder = arguments.names + robot_names(arguments.robots), user_path(arguments.out)
    if not names:
        raise InputError("name the robots, as in 'field-recovery keygen robot_0 robot_1'")
    if arguments.revoke:
        revoke(folder, names)
        print(f"Revoked {', '.join(names)}. Copy {folder / ROSTER_FILE} to every robot.")
    else:
        new = enrol(folder, names)
        print(
            f"New keys in {folder}: {len(new)}; existing keys kept: {len(set(names)) - len(new)}. "
            f"Give each robot its own .key file, and every robot {ROSTER_FILE}."
        )
    return 0

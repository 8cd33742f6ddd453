"""The `field-recovery` command. Exit status: 0 done, 1 the team does not hold, 2 bad input."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence

from . import interrupt

# Each is imported only when it is run, so that a robot loads neither Matplotlib nor the simulator.
_COMMANDS = {
    "demo": ("demo", "watch a few robots build one map while one lies; no ROS needed"),
    "keygen": ("keys", "make a private key for each robot, and the team's roster"),
    "check": ("experiments", "find what would stop the team in a team file, or in a scenario"),
    "places": ("places", "list the named places that a robot has stored; no ROS needed"),
    "merge": ("merge.command", "merge saved maps, wherever they started; no ROS needed"),
    "team_map": ("nodes", "a node that gives a robot with SLAM the whole team's map"),
    "explore": ("nodes", "a node that gives a robot goals until the team has mapped the building"),
    "map_merge": ("nodes", "a node that merges all robots' maps on one host"),
    "robot": ("nodes", "one robot's recovery node"),
    "scan_to_patch": ("nodes", "a node that turns laser scans and a pose into a robot's patch"),
    "monitor": ("nodes", "a node that shows a whole team in RViz"),
    "simulate": ("experiments", "run a scenario in memory; no ROS needed"),
    "mesh": ("experiments", "run a scenario on real ROS 2 nodes"),
    "gazebo": ("gazebo", "the nodes of a team that drives about in Gazebo"),
    "adversary": ("nodes", "a node that corrupts a robot's patch, to try a team out"),
}


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        return interrupt.guarded(lambda: main(sys.argv[1:]))
    # Imported here and in `_run`, since until now Ctrl-C would have given a traceback.
    import logging

    from ..errors import InputError

    logging.basicConfig(format="field-recovery: warning: %(message)s")
    try:
        return _run(list(argv))
    except InputError as error:
        print("field-recovery: error:", *str(error).splitlines(), file=sys.stderr)
        return 2
    except MemoryError:
        print("field-recovery: error: out of memory; use fewer robots or cells", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return interrupt.STATUS
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _imported(name: str) -> object:
    """What SciPy's import makes is never garbage, and looking through it costs a fifth of a second.
    Only the first command of a process gains by that."""
    if "numpy" in sys.modules:
        return importlib.import_module(name)
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _run(words: list[str]) -> int:
    from ..errors import InputError, brief, suggest
    from .parser import Parser

    if not words or words[0] in ("-h", "--help"):
        print("usage: field-recovery COMMAND [--help] ...\n")
        print("\n".join(f"  {name:15}{about}" for name, (_, about) in _COMMANDS.items()))
        return 0 if words else 2
    command = words[0].replace("-", "_")
    if command not in _COMMANDS:
        raise InputError(f"unknown command {brief(words[0])}; {suggest(command, _COMMANDS)}")
    module, about = _COMMANDS[command]
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    if command in ("team_map", "explore", "map_merge", "merge"):  # BLAS's threads would only spin
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run = getattr(_imported(f"{__package__}.{module}"), command)
    return int(run(Parser(command, about), words[1:split], words[split:]))

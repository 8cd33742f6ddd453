"""The `field-recovery` command. Exit status: 0 done, 1 a fault was found, 2 bad input."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence

from . import interrupt

# Each is imported only when it is run, so that a robot loads neither Matplotlib nor the simulator.
_GROUPS = {
    "For your team. These need no ROS": {
        "init": ("setup.commands", "set up a team: its keys, and a folder to copy to each robot"),
        "status": ("status.command", "show how the team is, and what to do about each fault"),
        "add": ("setup.commands", "add a robot to the team"),
        "replace": ("setup.commands", "put a new robot in the place of an old one"),
        "retire": ("setup.commands", "take a robot out of the team"),
        "check": ("experiments", "find mistakes in a team file, or in a scenario"),
        "places": ("places", "list the named places in a robot's store"),
        "merge": ("merge.command", "merge saved maps into one, or replay a bug report"),
        "keygen": ("keys", "make keys and a roster for a team file that you wrote yourself"),
    },
    "ROS nodes, which the launch files start for you": {
        "team_map": ("nodes", "give a robot with SLAM the whole team's map"),
        "explore": ("nodes", "give a robot goals until the team has mapped the building"),
        "map_merge": ("nodes", "merge all robots' maps on one host"),
        "robot": ("nodes", "recover a robot's surroundings from its neighbours, as in the paper"),
        "scan_to_patch": ("nodes", "turn laser scans and a pose into a robot's patch"),
        "monitor": ("nodes", "show a team of `robot` nodes in RViz"),
    },
    "Demonstrations and experiments": {
        "demo": ("demo", "watch a few robots build one map while one lies; no ROS needed"),
        "simulate": ("experiments", "run the paper's experiment, or another, with no ROS"),
        "mesh": ("experiments", "run the paper's 400 robots, or another scenario, as ROS nodes"),
        "gazebo": ("gazebo", "the nodes of a team that drives about in Gazebo"),
        "simulated_robot": ("nodes", "a node that stands in for a robot and its SLAM"),
        "adversary": ("nodes", "a node that corrupts a robot's patch, to try a team out"),
    },
}
_COMMANDS = {name: entry for group in _GROUPS.values() for name, entry in group.items()}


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
        print("usage: field-recovery COMMAND [--help] ...\n       field-recovery --version")
        for title, group in _GROUPS.items():
            print(f"\n{title}:")
            print("\n".join(f"  {name:17}{about}" for name, (_, about) in group.items()))
        return 0 if words else 2
    if words == ["--version"]:
        from ..release import release

        print(f"field-recovery {release()}")
        return 0
    command = words[0].replace("-", "_")
    if command not in _COMMANDS:
        raise InputError(f"unknown command {brief(words[0])}; {suggest(command, _COMMANDS)}")
    module, about = _COMMANDS[command]
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    if command in ("team_map", "explore", "map_merge", "merge"):  # BLAS's threads would only spin
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run = getattr(_imported(f"{__package__}.{module}"), command)
    return int(run(Parser(command, about), words[1:split], words[split:]))

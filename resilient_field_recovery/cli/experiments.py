"""`simulate`, `mesh` and `check`: the commands that take a scenario. `check` takes a team file too.

Each imports the simulator and Matplotlib, which take a second, only once its input has been read.
"""

import argparse
import json
import os
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..files import read_yaml, user_path, write_text
from ..lab.ros.parameters import MeshSettings
from ..lab.scenario import Scenario, load_scenario
from ..settings import build
from .parser import Parser, given

_COMMON = "estimator", "seed", "rounds", "attack", "attackers", "loss", "map", "laser_log", "robots"
_SCENARIO = "a YAML file, or a shipped one such as floorplan"


def _read(parser: Parser, words: list[str], **shown: str) -> argparse.Namespace:
    parser.add_argument("scenario", nargs="?", default="", **{"help": _SCENARIO} | shown)
    parser.begin_group("for a scenario")
    parser.add_argument("--out", default="results", metavar="DIR", help="(default results)")
    parser.add_settings(Scenario, *_COMMON)
    return parser.read(words)


def _experiment(arguments: argparse.Namespace) -> tuple[Scenario, Path]:
    return load_scenario(arguments.scenario, given(arguments, Scenario)), user_path(arguments.out)


def simulate(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    scenario, out = _experiment(_read(parser, words))
    from ..lab.build import build_world

    world = build_world(scenario)
    from ..lab.results import prepare_results, write_results
    from ..lab.simulation import Simulation

    prepare_results(out, scenario, world)
    print(write_results(Simulation(scenario, world).outcome(scenario.estimator), out))
    return 0


def mesh(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_settings(MeshSettings)
    arguments = _read(parser, words)
    scenario, out = _experiment(arguments)
    layout = build(MeshSettings, given(arguments, MeshSettings))
    has_monitor = layout.part[0] == 0
    from .nodes import require_ros

    require_ros()
    from ..lab.build import build_world
    from ..lab.results import prepare_results
    from ..lab.ros.mesh import run_mesh
    from ..lab.team import Team

    world = build_world(scenario)
    if has_monitor:
        prepare_results(out, scenario, world)
    if not run_mesh(Team(scenario, world), layout, out, ros_args):
        print("Stopped before the last round; no results were written.")
    return 0


def check(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.usage = (
        "%(prog)s TEAM_FILE [--robot NAME] [--json]\n       %(prog)s [SCENARIO] [--json] [FLAG ...]"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of words")
    parser.add_argument("--team", metavar="FILE", help="a team file, in place of a scenario")
    parser.add_argument(
        "--robot", default="", metavar="NAME", help="with a team file: whose host this is"
    )
    about = f"your team file. Or a simulated scenario: {_SCENARIO}"
    arguments = _read(parser, words, metavar="TEAM_FILE | SCENARIO", help=about)
    if arguments.team is not None or _lists_robots(arguments.scenario):
        return _check_team(parser, arguments)
    if arguments.robot:
        parser.error("--robot goes with a team file; did you mean '--robots'?")
    scenario, out = _experiment(arguments)
    from ..lab import figures
    from ..lab.analysis.coverage import observers
    from ..lab.analysis.verdict import assess
    from ..lab.build import build_world
    from ..lab.results import prepare_check

    world = build_world(scenario)
    prepare_check(out)
    cells = world.truth.cells >= 0
    if world.moving:  # judged where the run ends, on the cells that a lidar then has in its patch
        for _ in range(scenario.rounds - 1):
            world.advance()
        cells &= observers(world.patches, world.truth.box) > 0
    verdict = assess(cells, world.patches, world.windows(), world.edges, world.compromised)
    report = json.dumps(verdict.as_json())
    write_text(out / "check.json", report + "\n")
    figures.save(figures.verdict(verdict, world), out / "check.png")
    print(report if arguments.json else f"{verdict.in_words()}\nSee {out / 'check.png'}")
    return 0 if verdict.holds else 1


def _lists_robots(file: str) -> bool:
    """A team file names its robots, where a scenario only counts them. Nor has a scenario keys."""
    path = user_path(file)
    if file and os.path.isfile(path / "team.yaml"):
        return True
    document = read_yaml(path, limits.TEAM_FILE_ITEMS) if os.path.isfile(path) else {}
    if any(isinstance(value, dict) and "ros__parameters" in value for value in document.values()):
        raise InputError(f"{file} is a ROS parameter file; check takes a team file or a scenario")
    return isinstance(document.get("robots"), (list, dict)) or "keys" in document


def _check_team(parser: Parser, arguments: argparse.Namespace) -> int:
    if arguments.team is not None and arguments.scenario:
        parser.error("give a scenario or --team, not both")
    for name in given(arguments, Scenario):
        parser.error(f"--{name.replace('_', '-')} is for a scenario, not a team file")
    from ..parameters.team_file import TeamFile

    file = TeamFile(arguments.team or arguments.scenario)
    from .team_check.report import report

    return 0 if report(file, arguments.robot, as_json=arguments.json) else 1

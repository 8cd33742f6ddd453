"""`simulate`, `mesh` and `check`: the commands that take a scenario."""

import argparse
import json
from pathlib import Path

from ..files import prepare_folder, write_text
from ..lab import figures
from ..lab.analysis.coverage import observers
from ..lab.analysis.verdict import assess
from ..lab.build import build_world
from ..lab.results import prepare_results, write_results
from ..lab.ros.parameters import MeshSettings
from ..lab.scenario import Scenario, load_scenario
from ..lab.simulation import Simulation
from ..lab.team import Team
from ..settings import build
from .nodes import require_ros
from .parser import Parser, given

_COMMON = "estimator", "seed", "rounds", "attack", "attackers", "loss", "map", "laser_log", "robots"


def _read(parser: Parser, words: list[str]) -> tuple[argparse.Namespace, Scenario, Path]:
    parser.add_argument(
        "scenario", nargs="?", default="", help="a YAML file, or a shipped one such as floorplan"
    )
    parser.add_argument("--out", default="results", metavar="DIR", help="(default results)")
    parser.add_settings(Scenario, *_COMMON)
    arguments = parser.read(words)
    scenario = load_scenario(arguments.scenario, given(arguments, Scenario))
    return arguments, scenario, Path(arguments.out).expanduser()


def simulate(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    _, scenario, out = _read(parser, words)
    world = build_world(scenario)
    prepare_results(out, world)
    print(write_results(Simulation(scenario, world).outcome(scenario.estimator), out))
    return 0


def mesh(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_settings(MeshSettings)
    arguments, scenario, out = _read(parser, words)
    layout = build(MeshSettings, given(arguments, MeshSettings))
    has_monitor = layout.part[0] == 0
    require_ros()
    from ..lab.ros.mesh import run_mesh

    world = build_world(scenario)
    if has_monitor:
        prepare_results(out, world)
    if not run_mesh(Team(scenario, world), layout, out, ros_args):
        print("Stopped before the last round; no results were written.")
    return 0


def check(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument("--json", action="store_true", help="print JSON in place of words")
    arguments, scenario, out = _read(parser, words)
    world = build_world(scenario)
    prepare_folder(out)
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

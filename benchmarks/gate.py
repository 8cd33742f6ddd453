"""The gate: `python -m benchmarks.gate` fails if merging is worse than its saved baseline."""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path

from .gate_cases import Case, cases
from .gate_scores import MEASURES, Figures, compared, is_worse
from .harness import spread, table
from .merge_maps import DATA

BASELINE = Path(__file__).with_name("gate_baseline.json")
_QUICK = 8  # one case in so many of each group
# Single cases of these differ both ways by more than a mean may, so two or three cannot stand for
# the rest.
_WHOLE = "runs", "team_map on drifted", "Halmstad and its floor plans"

Results = Mapping[str, Mapping[str, Figures]]  # by group, and then by case


@cache
def _all() -> list[Case]:
    return sorted(cases(), key=lambda case: case.group)


def groups(*, quick: bool) -> dict[str, list[Case]]:
    return {
        name: list(of)[:: _QUICK if quick and name not in _WHOLE else 1]
        for name, of in groupby(_all(), lambda case: case.group)
    }


def _run(index: int) -> Figures:
    return {name: round(float(value), 6) for name, value in _all()[index].run().items()}


def _results(chosen: Sequence[Case]) -> Results:
    figures = spread(_run, [(_all().index(case),) for case in chosen]).values()
    results: dict[str, dict[str, Figures]] = {}
    for case, one in zip(chosen, figures, strict=True):
        results.setdefault(case.group, {})[case.name] = one
    return results


def baseline() -> Results:
    return dict(json.loads(BASELINE.read_text()))


def against_the_baseline(group: str, now: Mapping[str, Figures]) -> dict[str, tuple[float, float]]:
    before = baseline()[group]
    return compared(list(now.values()), [before[name] for name in now])


def _cell(name: str, now: float, before: float) -> str:
    form = ".2%" if MEASURES[name].noise else ".0f"
    return f"{now:{form}} ({before:{form}})" + " WORSE" * is_worse(name, now, before)


def _report(title: str, results: Results) -> int:
    """Print the table, and return how many of its figures are worse."""
    rows, worse = [], 0
    for group, now in results.items():
        totals = against_the_baseline(group, now)
        worse += sum(is_worse(name, *pair) for name, pair in totals.items())
        rows.append(
            [group, len(now), *(_cell(n, *totals[n]) if n in totals else "" for n in MEASURES)]
        )
    table(f"{title}: now (and in the baseline)", ["", "cases", *MEASURES], rows)
    return worse


def _save(path: Path, results: Results) -> None:
    """A line for each case, so that a change shows in a diff."""
    text = json.dumps(results).replace('}, "', '},\n"').replace('": {"', '":{"')
    path.write_text(text + "\n")


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help="run only groups whose names hold such a word")
    parser.add_argument("--quick", action="store_true", help="only the cases that CI runs")
    parser.add_argument("--tuning", action="store_true", help="leave out the held-out cases")
    parser.add_argument("--save", type=Path, metavar="FILE", help="write each case's figures")
    arguments = parser.parse_args(words)
    if not DATA.is_dir():
        parser.error("the real maps are not in ../shared/data")
    chosen = [
        case
        for name, group in groups(quick=arguments.quick).items()
        if any(word in name for word in arguments.groups or [""])
        for case in group
        if not (arguments.tuning and case.held_out)
    ]
    if not chosen:
        parser.error(f"no such group; there are: {', '.join(groups(quick=True))}")
    results = _results(chosen)
    if arguments.save:
        _save(arguments.save, results)
    held_out: dict[str, dict[str, Figures]] = {}
    for case in filter(lambda case: case.held_out, chosen):
        held_out.setdefault(case.group, {})[case.name] = results[case.group][case.name]
    if held_out:
        _report("The held-out cases alone", held_out)
    worse = _report("All cases", results)
    print(f"\nThe gate fails: {worse} figures are worse" if worse else "\nThe gate passes")
    return int(worse > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Places that are named in one run of Halmstad's E5, and looked up in the others as later days."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.team_map import commands
from resilient_field_recovery.team_map.places import poses_of
from resilient_field_recovery.wire.tiles.record import MAX_PLACES

from .atlas_days import switched_on
from .harness import spread, table
from .merge_maps import DATA

_FOLDER, _RUNS = DATA / "halmstad" / "E5", [f"E5_{number:02}" for number in range(1, 15)]

_Point = tuple[float, float]


def _same_places(first: str, other: str) -> dict[_Point, _Point]:
    """The data set's points in one run's frame, and where they are in another's."""
    pair = json.loads((_FOLDER / "truth.json").read_text())["pairs"][
        " ".join(sorted([first, other]))
    ]
    mine, theirs = (map(tuple, pair[key]) for key in ("ab" if first < other else "ba"))
    return dict(zip(mine, theirs, strict=True))


def errors(names: str, first: int) -> list[list[float]]:
    """For each later day, the metres by which each place is off. The robots drive in turn, and
    each run begins at a pose that is not known."""
    runs, found = _RUNS[first:] + _RUNS[:first], []
    truth = [_same_places(runs[0], other) for other in runs[1:]]
    points = sorted({point for same in truth for point in same})[:MAX_PLACES]
    with tempfile.TemporaryDirectory() as folder:
        for day, run in enumerate(runs):
            team = switched_on(Path(folder), day, names)
            robot = team.robots[names[day % len(names)]]
            team.talk(4)
            robot.measure(raster_of(_FOLDER / f"{run}.yaml", run), "map")
            team.run(8, robot.name)
            for number, point in enumerate(points if not day else ()):
                robot.pose = Pose(*point)
                commands.name_place(robot, f"place {number}")
            team.run(8, [robot.name])
            for one in team.robots.values():
                one.keep()
            if day and (merged := robot.merger.merged):
                poses, same = poses_of(robot.holdings, merged), truth[day - 1]
                at = {
                    point: poses.get(f"place {n}")
                    for n, point in enumerate(points)
                    if point in same
                }
                found.append([math.dist(p[:2], same[q]) if p else math.inf for q, p in at.items()])
    return found


def run() -> None:
    if not DATA.is_dir():
        print("\nSkipped atlas_places: the Halmstad maps are not in ../shared/data")
        return
    rows = []
    for (names, first), days in spread(
        errors, [(n, f) for n in ("a", "abc") for f in (0, 7)]
    ).items():
        every = np.concatenate(days)
        shares = (f"{one:.2f} m" for one in np.percentile(every, [50, 90], method="higher"))
        answered = f"{sum(np.isfinite(day).all() for day in days)} of {len(days)}"
        rows.append(
            [len(names), _RUNS[first], answered, *shares, f"{every[every < math.inf].max():.2f} m"]
        )
    header = "Robots", "Named in", "Days with an answer", "Median", "90%", "Worst answer"
    table("Named places over the runs of Halmstad's E5", header, rows)

"""Scoring what a team has mapped in either Gazebo, against the map that its world was made of."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from resilient_field_recovery.grid.cells import Box, Grid, to_levels
from resilient_field_recovery.grid.mapfile import Map, save_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, build_stage

from .ros import cells_of

RESULTS = Path(__file__).resolve().parents[2] / "results"
SECONDS = 45  # of simulated time
CASES = [("live", False), ("relay", True)]  # the estimator, and whether the map is turned
CELL = GazeboSettings.resolution
NEAR = np.ones((3, 3), bool)


def settings_of(estimator, turned, folder):
    given = {"estimator": estimator}
    if turned:
        plan = build_stage(GazeboSettings()).truth
        given["map"] = str(folder / "turned.yaml")
        save_map(given["map"], Map(plan.values, plan.resolution, (-7.03, 2.51, 0.4)))
    return given


def latest_maps(lab, stage, now):
    """Every robot's patch and map, and the monitor's map. `now()` is the simulated time."""
    topics = [f"{name}/{kind}" for name in stage.starts for kind in ("patch", "map")]
    topics.append("monitor/map")
    seen = {topic: lab.watch(f"/{topic}") for topic in topics}
    lab.until(lambda: all(seen.values()))
    stamp = seen["monitor/map"][-1].header.stamp
    assert abs(stamp.sec - now()) < 5, "the nodes are not on simulated time"
    return {topic: grid_of(messages[-1]) for topic, messages in seen.items()}


def grid_of(message):
    corner = message.info.origin.position
    return Grid.at(round(corner.y / CELL), round(corner.x / CELL), cells_of(message))


def score(levels, walls):
    """Wall cells, those over one and over three cells from a true wall, and lost true walls."""
    found = levels == 100
    faces = walls & ~ndimage.binary_erosion(walls) & (levels >= 0)
    return {
        "walls": int(found.sum()),
        "false": int((found & ~ndimage.binary_dilation(walls, NEAR)).sum()),
        "far": int((found & ~ndimage.binary_dilation(walls, NEAR, 3)).sum()),
        "faces": int(faces.sum()),
        "lost": int((faces & ~ndimage.binary_dilation(found, NEAR)).sum()),
    }


def draw(file, box, panels, paths, attackers):
    figure = Figure((5 * len(panels), 5), layout="constrained")
    extent = np.array([box.col, box.col + box.width, box.row, box.row + box.height]) * CELL
    for axes, (title, levels) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        shades = np.where(levels < 0, 25, levels)
        axes.imshow(shades, "gray_r", vmin=0, vmax=100, origin="lower", extent=extent)
        axes.set_title(title)
    for name, path in paths.items():
        figure.axes[0].plot(*path[:, 1:].T, "tab:red" if name in attackers else "tab:blue")
    figure.savefig(file)


def check(stage, grids, paths, log, stem):
    """Write the figures, the picture and the log beside `stem`, and then judge the run.

    A path has a row of seconds, x and y for each pose.
    """
    (attacker,) = stage.attack_seeds
    box = Box.enclosing(grid.trimmed().box for grid in grids.values()).dilated(5)
    source = Raster(to_levels(stage.truth.values), CELL, Pose(*stage.truth.origin))
    truth = resample(source, box, CELL).cells
    levels = {topic: grid.on(box).cells for topic, grid in grids.items()}
    scores = {topic: score(cells, truth == 100) for topic, cells in levels.items()}
    paths = {name: np.array(path) for name, path in paths.items()}
    driven = {n: round(np.hypot(*np.diff(p[:, 1:].T)).sum(), 1) for n, p in paths.items()}
    report = {"attacker": attacker, "metres": driven, **scores}
    stem.parent.mkdir(parents=True, exist_ok=True)
    stem.with_suffix(".json").write_text(json.dumps(report, indent=1))
    stem.with_suffix(".log").write_text(log)
    panels = {
        "Source map and paths": truth,
        "What the attacker reads": levels[f"{attacker}/patch"],
        "The team's map": levels["monitor/map"],
    }
    draw(stem.with_suffix(".png"), box, panels, paths, stage.attack_seeds)

    assert min(driven.values()) > 5
    assert scores.pop(f"{attacker}/patch")["false"] > 1000
    for topic, result in scores.items():
        assert result["walls"] > 200, topic
        # Where its own floor covers a team-mate's wall, a robot moves that wall to just beyond what
        # it has seen. So a wall that a lidar has read one cell early can end up further out.
        assert result["false"] <= (0.01 * result["walls"] if topic.endswith("/map") else 0), topic
        assert result["far"] == 0, topic
        assert result["lost"] <= 0.02 * result["faces"], topic
    # Not those of scan_to_patch, which rightly warns when a busy machine holds Gazebo up.
    warnings = [x for x in log.splitlines() if "[WARN]" in x and ".field_recovery]" in x]
    assert any(f"distrusts {attacker}" in line for line in warnings)
    assert [line for line in warnings if attacker not in line] == []

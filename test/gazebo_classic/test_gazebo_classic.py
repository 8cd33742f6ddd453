"""A team in the real Gazebo Classic 11. Opt in with `make test-gazebo`; see docs/gazebo.md."""

import json
import os
import signal
import socket
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import ndimage

from resilient_field_recovery.grid.cells import Box, Grid, to_levels
from resilient_field_recovery.grid.mapfile import Map, save_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, build_stage
from resilient_field_recovery.lab.gazebo.world import world_sdf

ROOT = os.environ.get("GAZEBO_CLASSIC_ROOT")
if not ROOT:
    pytest.skip("opt-in: run 'make test-gazebo'", allow_module_level=True)

from support.gazebo_classic import Bridge, running  # noqa: E402
from support.ros import cells_of  # noqa: E402

OUT = Path(__file__).resolve().parents[2] / "results" / "gazebo_classic"
SECONDS = 45  # of simulated time
CELL = GazeboSettings.resolution
NEAR = np.ones((3, 3), bool)


def grid_of(message):
    corner = message.info.origin.position
    return Grid.at(round(corner.y / CELL), round(corner.x / CELL), cells_of(message))


def score(levels, walls):
    """Recovered wall cells, those over a cell from a true wall, and true walls that were lost."""
    found = levels == 100
    faces = walls & ~ndimage.binary_erosion(walls) & (levels >= 0)
    return {
        "walls": int(found.sum()),
        "false": int((found & ~ndimage.binary_dilation(walls, NEAR)).sum()),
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


@pytest.mark.parametrize(("estimator", "turned"), [("live", False), ("relay", True)])
def test_recovered_walls_lie_within_one_cell_despite_an_attacker(lab, tmp_path, estimator, turned):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this under 'unshare --net'"
    assert Path(ROOT, "usr/bin/gzserver").exists(), f"no Gazebo in {ROOT}; see docs/gazebo.md"
    given = {"estimator": estimator}
    if turned:
        plan = build_stage(GazeboSettings()).truth
        given["map"] = str(tmp_path / "turned.yaml")
        save_map(given["map"], Map(plan.values, plan.resolution, (-7.03, 2.51, 0.4)))
    stage = build_stage(GazeboSettings(**given))
    (attacker,) = stage.attack_seeds
    OUT.mkdir(parents=True, exist_ok=True)

    team = lab.start("gazebo", *(f"--{key}={value}" for key, value in given.items()))
    with (
        running(Path(ROOT), world_sdf(stage), OUT / f"{estimator}.log") as start,
        closing(Bridge(lab.probe, start, stage.starts)) as bridge,
    ):
        lab.until(lambda: "The team is up" in team.log.read_text(), 60)
        goal = bridge.seconds + SECONDS
        lab.until(lambda: bridge.seconds > goal or team.poll() is not None, 6 * SECONDS)
        assert team.poll() is None, team.log.read_text()
        topics = [f"{name}/map" for name in (*stage.starts, "monitor")] + [f"{attacker}/patch"]
        seen = {topic: lab.watch(f"/{topic}") for topic in topics}
        lab.until(lambda: all(seen.values()))
        stamp = seen["monitor/map"][-1].header.stamp
        assert abs(stamp.sec - bridge.seconds) < 5, "the nodes are not on simulated time"
        team.send_signal(signal.SIGINT)
        assert team.wait(30) == 0

    grids = {topic: grid_of(messages[-1]) for topic, messages in seen.items()}
    box = Box.enclosing(grid.trimmed().box for grid in grids.values()).grown(5)
    source = Raster(to_levels(stage.truth.values), CELL, Pose(*stage.truth.origin))
    truth = resample(source, box, CELL).cells
    levels = {topic: grid.on(box).cells for topic, grid in grids.items()}
    scores = {topic: score(cells, truth == 100) for topic, cells in levels.items()}
    paths = {name: np.array(path) for name, path in bridge.paths.items()}
    driven = {n: round(np.hypot(*np.diff(p[:, 1:].T)).sum(), 1) for n, p in paths.items()}
    report = {"attacker": attacker, "metres": driven, **scores}
    (OUT / f"{estimator}.json").write_text(json.dumps(report, indent=1))
    (OUT / f"{estimator}_team.log").write_text(team.log.read_text())
    panels = {
        "Source map and paths": truth,
        "What the attacker reads": levels[f"{attacker}/patch"],
        f"The team's map ({estimator})": levels["monitor/map"],
    }
    draw(OUT / f"{estimator}.png", box, panels, paths, stage.attack_seeds)

    assert min(driven.values()) > 5
    assert scores.pop(f"{attacker}/patch")["false"] > 1000
    for topic, result in scores.items():
        assert result["walls"] > 200, topic
        assert result["false"] == 0, topic
        assert result["lost"] <= 0.02 * result["faces"], topic

"""How soon real nodes that wake on their docks have the building."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import product
from pathlib import Path

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster

from .atlas_days import NAMES, Floor
from .harness import COMMAND, peak_memory, table
from .team_map_onboard import get, put, put_json


def wake(store: Path, maps: Mapping[str, Raster], floor: float) -> tuple[float, float]:
    """Real nodes start on a copy of the store, and find these maps waiting. The seconds until each
    has this much floor round its map, and the most bytes of memory that one takes."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        shutil.copytree(store, folder / "store")

        def start(*words: object) -> subprocess.Popen:
            env = os.environ | {"ROS_HOME": name}
            process = subprocess.Popen(list(map(str, words)), env=env, stderr=subprocess.DEVNULL)
            stack.callback(process.wait), stack.callback(process.terminate)
            return process

        def has_it(robot: str) -> bool:
            """Until it has a patch, a node shows the store in yesterday's frame."""
            made = get(file) if (file := folder / robot / "team_map.npz").exists() else None
            return bool(made and made.floor() > floor and made.among(maps[robot]))

        for robot, raster in maps.items():
            (folder / robot).mkdir()
            put(folder / robot / "patch.npz", raster)
            put_json(folder / robot / "pose.json", Pose())
        start(sys.executable, "-m", "benchmarks.team_map_onboard", *(folder / one for one in maps))
        time.sleep(3)
        words = "team_map", "--store", folder / "store", "--neighbours", ",".join(NAMES)
        began = time.monotonic()
        nodes = [start(*COMMAND, *words, "--ros-args", "-r", f"__ns:=/{n}") for n in maps]
        while not all(map(has_it, maps)) and time.monotonic() < began + 60:
            time.sleep(0.1)
        seconds = time.monotonic() - began
        time.sleep(15)
        return seconds, max(peak_memory(node.pid) for node in nodes)


def wakings(floor: Floor, floors: Mapping[Path, float]) -> None:
    """`floors` has the square metres that each store holds."""
    rows, docks = [], zip(NAMES, floor.docks, strict=True)
    maps = {name: floor.drive(floor.near(dock), 0).maps[0] for name, dock in docks}
    for (store, area), teams in product(floors.items(), (NAMES, [NAMES] * 3)):
        done = [wake(store, {name: maps[name] for name in team}, 0.97 * area) for team in teams]
        seconds, memory = zip(*done, strict=True)
        times = ", ".join(f"{one:.1f}" for one in seconds)
        rows.append([store.name, len(teams[0]), times, f"{max(memory) / 1e6:.0f}"])
    table("Real nodes that wake on their docks", ["After day", "Nodes", "Seconds", "MB"], rows)

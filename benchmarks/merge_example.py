"""`python -m benchmarks.merge_example DIR` writes the maps behind docs/merge.png.

Three simulated robots each drive through a part of one generated building, and a fourth through
another building.
"""

import sys
from pathlib import Path

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.survey import random_frame, scans_along, slam_map, tour
from resilient_field_recovery.lab.terrain import floor_plan

from .merge_maps import CELL, save

_TOURS = {
    "west": (0, [(2, 2), (2, 14), (8, 14), (8, 2)]),
    "middle": (0, [(8, 2), (8, 14), (16, 14), (16, 2)]),
    "east": (0, [(16, 2), (16, 14), (22, 14), (22, 2)]),
    "elsewhere": (1, [(2, 2), (8, 8), (16, 8)]),
}

if __name__ == "__main__":
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    for name, (building, goals) in _TOURS.items():
        plan = floor_plan(CELL, np.random.default_rng(building))
        scans = scans_along(plan, CELL, tour(plan, CELL, goals, 0.4), rng)
        frame = Pose() if name == "west" else random_frame(rng)
        save(folder / f"{name}.yaml", slam_map(scans, frame, CELL))

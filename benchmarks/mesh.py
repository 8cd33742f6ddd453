"""The 400-node ROS mesh: its cost, and its agreement with the simulator and the reference."""

import importlib.util
import json
import os
import re
import runpy
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from .harness import COMMAND, ROOT, table

_RUNS = 5  # of each, by turns; one start-up can take twice as long as the next


def _measured(command: list[str]) -> tuple[str, float]:
    """A command's output, and its peak memory in MB."""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return output, usage.ru_maxrss / 1e3


def _result(*words: str) -> tuple[dict[str, Any], dict[str, Any], float]:
    with tempfile.TemporaryDirectory() as out:
        _, memory = _measured([*COMMAND, *words, "--out", out])
        summary = json.loads(Path(out, "summary.json").read_text())
        return dict(np.load(Path(out, "result.npz"))), summary, memory


def _stop_seconds() -> float:
    """From Ctrl-C, once the mesh has reported its tenth round, to the end of its process."""
    with tempfile.TemporaryDirectory() as out:
        words = [*COMMAND, "mesh", "--rounds=9999", "--out", out]
        with subprocess.Popen(
            words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as child:
            assert child.stderr and any(re.search(r" \d\d+/9999", line) for line in child.stderr)
            pressed = time.monotonic()
            child.send_signal(signal.SIGINT)
            child.communicate()
        assert child.returncode == 0
        return time.monotonic() - pressed


def _gap(one: np.ndarray, other: np.ndarray) -> str:
    return f"{np.abs(np.nan_to_num(one, nan=-999) - np.nan_to_num(other, nan=-999)).max():.1e}"


def _cost() -> dict[str, Any]:
    """Print the mesh's cost beside that of bare nodes, and return its last result."""
    samples = []
    for _ in range(_RUNS):
        idle = [sys.executable, "-m", "benchmarks.idle_mesh"]
        bare = [_measured(command) for command in (idle, [*idle, "--all-topics"])]
        result, summary, memory = _result("mesh")
        runs = [*((json.loads(output), mb) for output, mb in bare), (summary, memory)]
        samples.append([(r["startup_seconds"], r["seconds"] / r["rounds"], mb) for r, mb in runs])
    medians, least, most = np.percentile(samples, [50, 0, 100], axis=0)
    rows = [
        [
            name,
            f"{medians[n, 0]:.1f} ({least[n, 0]:.1f} to {most[n, 0]:.1f})",
            f"{medians[n, 0] / medians[0, 0]:.2f}",
            f"{medians[n, 1]:.3f} ({least[n, 1]:.3f} to {most[n, 1]:.3f})",
            f"{medians[n, 1] / medians[0, 1]:.2f}",
            f"{medians[n, 2]:.0f}",
        ]
        for n, name in enumerate(["bare rclpy nodes", "the same, with all topics", "`mesh`"])
    ]
    header = ["", "start, s", "over bare", "round, s", "over bare", "peak MB"]
    table("400 nodes in one process", header, rows)
    return result


def run() -> None:
    if importlib.util.find_spec("rclpy") is None:
        print("\nSkipped the mesh: ROS 2 is not installed")
        return
    result = _cost()
    print(f"\nCtrl-C ends the busy mesh in {_stop_seconds():.1f} s.")

    reference = runpy.run_path(str(ROOT / "test" / "support" / "dense.py"))["on_grid"](result, 200)
    simulated = _result("simulate")[0]
    forged, in_memory = (_result(command, "hijack")[0] for command in ("mesh", "simulate"))
    honest = ~forged["compromised"]
    rows = [
        ["`mesh` and the float64 reference", _gap(result["estimates"], reference)],
        ["`simulate` and the float64 reference", _gap(simulated["estimates"], reference)],
        [
            "`mesh` and `simulate`, `relay` with 45 forgers",
            _gap(forged["estimates"][honest], in_memory["estimates"][honest]),
        ],
    ]
    table("Largest difference in any cell of any window", ["", "of 255"], rows)

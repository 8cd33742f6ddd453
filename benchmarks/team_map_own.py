"""How soon a robot's own new obstacle is in its team_map, on a fifth of a core."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.terrain import floor_plan

from .harness import peak_memory, table
from .team_map_rig import RESOLUTION, line, open_rig

_PALLETS, _APART = 8, 3.0  # and the seconds between them
_PERIOD, _SHARE = 0.05, 0.2  # seconds, and the share of each for which the node may run


@contextmanager
def _throttled(pid: int) -> Iterator[None]:
    """All its threads share one core, and are stopped for most of the time."""
    for thread in os.listdir(f"/proc/{pid}/task"):
        os.sched_setaffinity(int(thread), [min(os.sched_getaffinity(0))])
    done = threading.Event()

    def throttle() -> None:
        while not done.wait(_PERIOD * _SHARE):
            os.kill(pid, signal.SIGSTOP)
            time.sleep(_PERIOD * (1 - _SHARE))
            os.kill(pid, signal.SIGCONT)

    (thread := threading.Thread(target=throttle)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _row(label: str, own: Array, mate: Raster) -> list[str]:
    """Both maps are in one frame. The pallets begin as soon as the team-mate's is drawn."""
    import rclpy
    from nav_msgs.msg import OccupancyGrid

    from resilient_field_recovery.ros.common.messages import latched, raster_message, raster_of

    probe, maps, waits = rclpy.create_node("probe"), [None], []
    patches = probe.create_publisher(OccupancyGrid, "/a/patch", latched())
    probe.create_subscription(
        OccupancyGrid, "/a/team_map", lambda m: maps.__setitem__(0, raster_of(m)), latched()
    )

    def wait_for_a_wall(point: complex) -> float:
        stamp = probe.get_clock().now().to_msg()
        message = raster_message(Raster(own, RESOLUTION, Pose()), "a/map", stamp)
        began = time.monotonic()
        patches.publish(message)
        while True:
            rclpy.spin_once(probe, timeout_sec=0.01)
            assert time.monotonic() < began + 300, "the wall never came"
            if made := maps[0]:
                cell = moved(made.origin.inverse(), np.array([point])) / RESOLUTION
                if Grid.at(0, 0, made.levels).under(cell)[0] == 100:
                    return time.monotonic() - began

    with open_rig(line("ab")) as rig:
        rig.start("ab", "--start-poses", "a:0:0:0,b:0:0:0", onboard="b", merging="a")
        rig.feed("b", mate)
        wait_for_a_wall(complex(0.1, len(mate.levels) * RESOLUTION - 0.1))
        with _throttled(rig.nodes["a"].pid):
            for number in range(_PALLETS):
                row, col = 20, 30 + 120 * number
                own[row : row + 16, col : col + 24] = 100
                waits.append(wait_for_a_wall(complex(col + 12, row + 8) * RESOLUTION))
                time.sleep(_APART)
        memory = peak_memory(rig.nodes["a"].pid)
    probe.destroy_node()
    return [label, f"{np.median(waits):.2f} s", f"{max(waits):.2f} s", f"{memory / 1e6:.0f}"]


def _floor(rooms: tuple[int, int]) -> tuple[Array, Raster]:
    """The robot has three quarters of it, and its team-mate all."""
    plan = floor_plan(RESOLUTION, np.random.default_rng(0), rooms)
    return plan[: 3 * len(plan) // 4].copy(), Raster(plan, RESOLUTION, Pose())


def run() -> None:
    import rclpy

    own, mate = _floor((11, 10))
    sparse = np.pad(np.zeros((5492, 5492), np.int8), 4, constant_values=100)
    sparse[: len(mate.levels), : own.shape[1]] = mate.levels
    rclpy.init()
    rows = [
        _row("57 x 60 m", own.copy(), mate),
        _row("ten times that", *_floor((35, 32))),
        _row("a team-mate's is a sparse square of 275 m", own, Raster(sparse, RESOLUTION, Pose())),
    ]
    rclpy.shutdown()
    table(
        "A robot's own new pallet, on a fifth of a core",
        ["floor", "median", "worst", "peak MB"],
        rows,
    )

"""scan_to_patch: a real bag, a lidar's faults, and the node's load."""

import array
import importlib
import importlib.util
import math
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import ScanMapper

from .harness import ROOT, table
from .node_load import node_load

_SHARED = ROOT.parent / "shared" / "data"
_SCANS, _RATE, _FIXES = 200, 10, 5  # scans in all, scans a second, and odometry messages a scan


def _support(name: str) -> Any:
    if str(ROOT / "test") not in sys.path:
        sys.path.append(str(ROOT / "test"))
    return importlib.import_module(f"support.{name}")


def _dark_surfaces() -> None:
    scenes, rng, rows = _support("scenes"), np.random.default_rng(0), []
    for share in (0.02, 0.1, 0.3):
        clean, dark, box = ScanMapper(0.05), ScanMapper(0.05), Box.around((0, 0), 240)
        for pose in (Pose(x, -0.5, x) for x in np.linspace(-2, 2, 100)):
            scan = scenes.noisy(scenes.look(scenes.ROOM, pose), rng)
            clean.add(scan, pose, box)
            dark.add(scenes.patchy(scan, rng, share=share), pose, box)
        before, after = clean.patch().cells, dark.patch().cells
        lost, more = (after[before == 100] < 100).mean(), (after == 0).sum() / (before == 0).sum()
        rows.append([f"{share:.0%}", f"{lost:.1%}", f"{more - 1:+.1%}"])
    table("Beams with no return", ["share of beams", "wall cells lost", "free space"], rows)


def _thin_walls() -> None:
    lost, rows = _support("scenes").thin_wall_lost, []
    for beams, sigma in product((360, 720), (0.0, 0.01, 0.02, 0.03)):
        shares = [lost(turn, sigma=sigma, beams=beams, seed=turn) for turn in range(0, 90, 9)]
        rows.append([beams, f"{100 * sigma:g}", f"{np.mean(shares):.1%}", f"{max(shares):.1%}"])
    header = ["beams", "noise, cm", "cells lost, mean of 10 angles", "worst"]
    table("A wall 4 cm thick, seen edge-on", header, rows)


def _bag() -> None:
    bag = _support("bag")
    with tempfile.TemporaryDirectory() as folder, _support("ros").open_lab(Path(folder)) as lab:
        made, remembered = bag.play(lab, bag.read(_SHARED), speed=1)
    score = bag.compare(made, remembered)
    header = ["wall cells", "free m2", *(name.replace("_", " ") for name in score)]
    row = [(made.cells == 100).sum(), f"{(made.cells == 0).sum() * 0.05**2:.0f}"]
    table("The TurtleBot 4 bag", header, [[*row, *(f"{share:.1%}" for share in score.values())]])


def _loaded(node: Any, walls: list[Any]) -> list[str]:
    """The robot weaves at 0.3 m/s, which keeps the checks for timing and for jumps busy."""
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message
    from rclpy.time import Time
    from sensor_msgs.msg import LaserScan

    scenes, rng = _support("scenes"), np.random.default_rng(0)

    def pose(tick: float) -> Pose:
        return Pose(0.3 * tick / _RATE - 3, -0.5, 0.5 * math.sin(2 * tick / _RATE))

    def raw(message: Any, tick: float) -> bytes:
        message.header.stamp = Time(seconds=10 + tick / _RATE).to_msg()
        return serialize_message(message)

    fixes = [raw(_support("ros").odometry(*pose(t)), t) for t in np.arange(0, _SCANS, 1 / _FIXES)]
    sweeps = []
    for tick in range(_SCANS):
        turning = pose(tick + 1).yaw - pose(tick).yaw
        seen = scenes.noisy(scenes.look(walls, pose(tick), turning=turning), rng)
        scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 720, range_max=12.0)
        scan.ranges, scan.time_increment = array.array("f", seen.ranges), 1 / _RATE / 720
        scan.header.frame_id = "base_link"
        sweeps.append(raw(scan, tick))
    scans = node.create_publisher(LaserScan, "/robot_0/scan", 5)
    odom = node.create_publisher(Odometry, "/robot_0/odom", 50)

    def feed(step: int) -> None:
        odom.publish(fixes[step])
        if step and step % _FIXES == 0:
            scans.publish(sweeps[step // _FIXES - 1])

    return node_load(node, ["scan_to_patch"], feed, len(fixes), _RATE * _FIXES)


def _loads() -> None:
    import rclpy

    scenes = _support("scenes")
    places = {"a room of 8 x 6 m": scenes.ROOM, "a hall of 16 x 16 m": scenes.block(-8, -8, 8, 8)}
    rclpy.init()
    node = rclpy.create_node("feeder")
    rows = [[name, *_loaded(node, walls)] for name, walls in places.items()]
    rclpy.shutdown()
    header = ["place", "share of a core", "peak MB", "patches a second"]
    table("scan_to_patch with 720 beams at 10 Hz, and odometry at 50 Hz", header, rows)


def run() -> None:
    _dark_surfaces()
    _thin_walls()
    if importlib.util.find_spec("rclpy") is None:
        print("\nSkipped the node: ROS 2 is not installed")
        return
    _loads()
    if _SHARED.is_dir() and importlib.util.find_spec("rosbags"):
        _bag()
    else:
        print("\nSkipped the bag: it needs ../shared/data and rosbags")

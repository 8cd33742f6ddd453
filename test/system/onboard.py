"""The rest of a robot, as a program: `python -m system.onboard NAME FOLDER`.

It runs on the robot's host. It publishes FOLDER/patch.npy whenever that is replaced, keeps the
robot's newest map in FOLDER/map.npy, and adds the size of each of its frames to FOLDER/frames.
"""

import sys
from pathlib import Path

import numpy as np
import rclpy
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import UInt8MultiArray

from resilient_field_recovery.ros.common.messages import frame_in, reliable

from support.ros import LATCHED, cells_of, grid


def put(path, cells):
    """Replace a file of cells in one step, since another process is reading it."""
    part = path.with_suffix(".part.npy")
    np.save(part, cells)
    part.replace(path)


def main(name, folder):
    rclpy.init()
    node = rclpy.create_node("onboard", namespace=name)
    publisher, published = node.create_publisher(OccupancyGrid, "patch", LATCHED), None

    def sense():
        nonlocal published
        cells = np.load(folder / "patch.npy")
        if not np.array_equal(cells, published):
            publisher.publish(grid(published := cells))

    node.create_timer(0.05, sense)
    node.create_subscription(
        OccupancyGrid, "map", lambda message: put(folder / "map.npy", cells_of(message)), LATCHED
    )
    with (folder / "frames").open("a", buffering=1) as sizes:
        node.create_subscription(
            UInt8MultiArray,
            "state",
            lambda raw: print(len(frame_in(raw)), file=sizes),
            reliable(),
            raw=True,
        )
        rclpy.spin(node)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))

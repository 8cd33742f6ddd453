"""Real nodes over real DDS, in this process or in others. Importing this skips without rclpy."""

import array
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus  # noqa: E402
from geometry_msgs.msg import PoseWithCovarianceStamped  # noqa: E402
from nav_msgs.msg import OccupancyGrid, Odometry  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from resilient_field_recovery.ros.common import node as node_module  # noqa: E402
from resilient_field_recovery.ros.common.node import Options  # noqa: E402
from resilient_field_recovery.ros.robot.node import RobotNode  # noqa: E402

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LAUNCH_FILES = Path(__file__).resolve().parents[2] / "launch"


def installed(path):
    """The first of the sourced ROS 2's files or folders with this path, or None."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return next(filter(Path.exists, (Path(prefix, path) for prefix in prefixes)), None)


def needs(*packages):
    """A mark that skips tests unless `ros2` and these packages are there.

    launch_testing imports each file as it lists a folder, so a skip on import would skip them all.
    """
    absent = [n for n in packages if not (shutil.which("ros2") and installed(f"share/{n}"))]
    return pytest.mark.skipif(bool(absent), reason=f"not installed: {', '.join(absent)}")


def grid(cells, x=0.0, y=0.0, resolution=0.1, yaw=0.0, frame="map"):
    cells = np.asarray(cells, np.int8)
    message = OccupancyGrid()
    message.header.frame_id = frame
    message.info.height, message.info.width = cells.shape
    message.info.resolution = resolution
    origin = message.info.origin
    origin.position.x, origin.position.y = float(x), float(y)
    origin.orientation.z, origin.orientation.w = float(np.sin(yaw / 2)), float(np.cos(yaw / 2))
    message.data = array.array("b", cells.tobytes())
    return message


def odometry(x, y, yaw=0.0, frame="map"):
    message = Odometry()
    message.header.frame_id = frame
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = float(np.sin(yaw / 2)), float(np.cos(yaw / 2))
    return message


def position(x, y, yaw=0.0, frame="map"):
    """As slam_toolbox has it on `pose`."""
    message = odometry(x, y, yaw, frame)
    return PoseWithCovarianceStamped(header=message.header, pose=message.pose)


def cells_of(message):
    return np.array(message.data, np.int8).reshape(message.info.height, message.info.width)


def where(message, level):
    """The lattice (row, col) of every cell of a map that holds `level`."""
    info = message.info
    corner = [round(v / info.resolution) for v in (info.origin.position.y, info.origin.position.x)]
    return {tuple(cell) for cell in (np.argwhere(cells_of(message) == level) + corner).tolist()}


class Lines(list):
    """The messages on `/diagnostics`. Called with a name, it gives that line's newest state."""

    def __call__(self, name):
        found = [line for message in self for line in message.status if line.name == name]
        return found[-1] if found else DiagnosticStatus()

    def levels(self):
        return {line.level for message in self for line in message.status}


class Lab:
    """A probe node, the nodes under test, and child processes."""

    def __init__(self, folder):
        self.folder = folder
        self.executor = SingleThreadedExecutor()
        self.nodes, self.children = [], []
        self.probe = self.add(rclpy.create_node("probe"))

    def add(self, node):
        self.nodes.append(node)
        self.executor.add_node(node)
        return node

    def remove(self, node):
        self.nodes.remove(node)
        self.executor.remove_node(node)
        node.destroy_node()

    def robot(self, name="a", **values):
        values = {"resolution": 0.1, "window": 4.0, "rate": 25.0} | values
        return self.add(RobotNode(Options(name, values)))

    def publisher(self, topic, kind=OccupancyGrid, qos=LATCHED):
        return self.probe.create_publisher(kind, topic, qos)

    def watch(self, topic, kind=OccupancyGrid, qos=LATCHED):
        """A list that grows by each message on a topic."""
        seen = []
        self.probe.create_subscription(kind, topic, seen.append, qos)
        return seen

    def lines(self):
        lines = Lines()
        self.probe.create_subscription(DiagnosticArray, "/diagnostics", lines.append, 50)
        return lines

    def logged(self, capfd, text):
        """Wait for the log to hold this text, and return the lines that do."""
        return self.until(lambda: [x for x in capfd.readouterr().err.splitlines() if text in x])

    def rounds(self, robot, count):
        goal = robot.agent.round + count
        self.until(lambda: robot.agent.round >= goal)

    def until(self, condition, seconds=30):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition was never met"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def more(self, seen, count=5):
        """Wait for further messages, and return the last."""
        goal = len(seen) + count
        self.until(lambda: len(seen) >= goal)
        return seen[-1]

    def call(self, service):
        client = self.probe.create_client(Trigger, service)
        self.until(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.until(future.done)
        return future.result()

    def start(self, *words, first=""):
        """Run `field-recovery` in another process; `.log` is the file with its output.

        `first` is Python for that process to run beforehand.
        """
        program = ["-m", "resilient_field_recovery"]
        if first:
            run = "from resilient_field_recovery.__main__ import main; raise SystemExit(main())"
            program = ["-c", f"{first}\n{run}"]
        return self._child([sys.executable, *program, *map(str, words)])

    def launch(self, file, **arguments):
        """Run one of our launch files with the real `ros2 launch`, likewise."""
        words = [f"{name}:={value}" for name, value in arguments.items()]
        return self._child(["ros2", "launch", str(LAUNCH_FILES / file), *words])

    def _child(self, command):
        log = self.folder / f"child{len(self.children)}.log"
        with log.open("wb") as file:
            child = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT)
        child.log = log
        self.children.append(child)
        return child

    def close(self):
        for child in self.children:
            child.send_signal(signal.SIGINT)
        for child in self.children:
            try:
                child.wait(20)
            except subprocess.TimeoutExpired:
                child.kill()
        self.executor.shutdown()
        for node in self.nodes:
            node.destroy_node()


@contextmanager
def open_lab(folder):
    rclpy.init()
    lab = Lab(folder)
    try:
        with patch.object(node_module, "DISCOVERY", 0.1):  # one process knows its own at once
            yield lab
    finally:
        lab.close()
        rclpy.shutdown()

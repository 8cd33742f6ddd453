"""Gazebo Classic 11 in a chroot, standing where Harmonic and ros_gz_bridge would.

Classic has no ROS 2 Jazzy bridge, so scans are read from `gz topic`, and commands are sent in
Classic's own framing: eight hex digits of length, then a protobuf message.
"""

import math
import queue
import re
import socket
import struct
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from resilient_field_recovery.lab.gazebo.bridge import CLOCK, topic
from resilient_field_recovery.lab.gazebo.elements import add
from resilient_field_recovery.lab.gazebo.world import STEP

MASTER = "127.0.0.1", 11345
TOPICS = "/gazebo/field_recovery"


def for_classic(sdf):
    """The same walls, bodies and beams, with Classic's drive and its lidar that needs no GPU."""
    root = ElementTree.fromstring(sdf)
    for parent in list(root.iter()):
        for unused in (*parent.findall("gui"), *parent.findall("visual")):
            parent.remove(unused)
        for plugin in parent.findall("plugin"):
            parent.remove(plugin)
            if plugin.get("name").endswith("DiffDrive"):
                joints = {side: plugin.findtext(side) for side in ("left_joint", "right_joint")}
                add(parent, "plugin", joints, name="drive", filename="libDiffDrivePlugin.so")
    for sensor in root.iter("sensor"):
        sensor.set("type", "ray")
        sensor.find("lidar").tag = "ray"
        for tag in ("topic", "gz_frame_id"):
            sensor.remove(sensor.find(tag))
    return ElementTree.tostring(root, encoding="unicode")


@contextmanager
def running(root, sdf, log):
    """Start gzserver on a world. Gives a function that starts another program beside it."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=root / "tmp")))
        (home / "world.sdf").write_text(for_classic(sdf))
        inside = f"/tmp/{home.name}"
        environment = {
            "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
            "HOME": inside,
            "TMPDIR": inside,
            "GAZEBO_MASTER_URI": "http://{}:{}".format(*MASTER),
            "GAZEBO_MODEL_DATABASE_URI": f"file://{inside}",
            "GAZEBO_IP": MASTER[0],
            "IGN_IP": MASTER[0],
        }
        errors = stack.enter_context(log.open("w"))

        def start(*words, stdout=errors):
            command = ["chroot", root, *words]
            child = subprocess.Popen(command, env=environment, stdout=stdout, stderr=errors)
            stack.callback(child.wait)
            stack.callback(child.kill)
            return child

        server = start("gzserver", "--verbose", "--seed", "1", f"{inside}/world.sdf")
        deadline = time.monotonic() + 90
        while b"/scan" not in start("gz", "topic", "-l", stdout=subprocess.PIPE).communicate()[0]:
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(1)
        yield start


def _protobuf(fields):
    """Fields by number: an int, a float, text, bytes or a nested dict."""

    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    data = b""
    for number, value in fields.items():
        if isinstance(value, int):
            data += varint(number << 3) + varint(value)
        elif isinstance(value, float):
            data += varint(number << 3 | 1) + struct.pack("<d", value)
        else:
            body = _protobuf(value) if isinstance(value, dict) else value.encode()
            data += varint(number << 3 | 2) + varint(len(body)) + body
    return data


def _send(connection, fields):
    data = _protobuf(fields)
    connection.sendall(b"%08x" % len(data) + data)


def _drive(wheels, command):
    """Classic's drive reads a Pose: x is the speed, and yaw the turn rate, clockwise."""
    half = -command.angular.z / 2
    turn = {2: 0.0, 3: 0.0, 4: math.sin(half), 5: math.cos(half)}
    _send(wheels, {3: {1: command.linear.x, 2: 0.0, 3: 0.0}, 4: turn})


def _numbers(line, block):
    inside = re.search(rf"\b{block} {{([^}}]*)}}", line)[1]
    return {key: float(value) for key, value in re.findall(r"(\w+): (\S+)", inside)}


class Bridge:
    """Publishes the clock and each robot's scan and true pose, and passes its commands on."""

    def __init__(self, node, start, names):
        self.paths = {name: [] for name in names}  # (seconds, x, y) of each scan
        self._lines = queue.SimpleQueue()
        self._sockets = [socket.create_connection(MASTER, timeout=30)]
        self._clock = node.create_publisher(Clock, CLOCK, 1)
        self._now = Clock()
        self._publishers = {}
        for name in names:
            wheels = self._advertise(f"{TOPICS}/{name}/vel_cmd")
            node.create_subscription(Twist, topic(name, "cmd_vel"), partial(_drive, wheels), 1)
            self._publishers[name] = (
                node.create_publisher(Odometry, topic(name, "odom"), 10),
                node.create_publisher(LaserScan, topic(name, "scan"), 10),
            )
            scans = f"{TOPICS}/{name}/base_link/lidar/scan"
            echo = start("gz", "topic", "-e", scans, "-u", stdout=subprocess.PIPE)
            threading.Thread(target=self._read, args=(name, echo.stdout), daemon=True).start()
        node.create_timer(STEP, self._tick)  # the clock comes as often as Harmonic's would

    @property
    def seconds(self):
        return self._now.clock.sec + self._now.clock.nanosec * 1e-9

    def close(self):
        for connection in self._sockets:
            connection.close()

    def _advertise(self, name):
        """Tell the master of a topic, and wait for its subscriber to call."""
        with socket.create_server((MASTER[0], 0)) as server:
            server.settimeout(30)
            offer = {1: name, 2: "gazebo.msgs.Pose", 3: MASTER[0], 4: server.getsockname()[1]}
            _send(self._sockets[0], {1: {1: 0, 2: 0}, 2: "advertise", 3: offer})
            self._sockets.append(server.accept()[0])
        self._sockets[-1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._sockets[-1]

    def _read(self, name, stream):
        with stream:
            for line in stream:
                if b"ranges:" in line:
                    self._lines.put((name, line.decode()))

    def _tick(self):
        while not self._lines.empty():
            self._publish(*self._lines.get())
        self._clock.publish(self._now)

    def _publish(self, name, line):
        odom, scan = Odometry(child_frame_id=f"{name}/base_link"), LaserScan()
        when, stamp = _numbers(line, "time"), scan.header.stamp
        stamp.sec, stamp.nanosec = int(when["sec"]), int(when["nsec"])
        odom.header.stamp = stamp
        odom.header.frame_id, scan.header.frame_id = "map", f"{name}/lidar"
        pose = odom.pose.pose
        for block in ("position", "orientation"):
            for axis, value in _numbers(line, block).items():
                setattr(getattr(pose, block), axis, value)
        for key in ("angle_min", "angle_max", "angle_step", "range_min", "range_max"):
            value = float(re.search(rf"\b{key}: (\S+)", line)[1])
            setattr(scan, key.replace("step", "increment"), value)
        scan.ranges = [float(text) for text in re.findall(r"ranges: (\S+)", line)]
        for publisher, message in zip(self._publishers[name], (odom, scan), strict=True):
            publisher.publish(message)
        seconds = stamp.sec + stamp.nanosec * 1e-9
        self.paths[name].append((seconds, pose.position.x, pose.position.y))
        if seconds > self.seconds:
            self._now.clock = stamp

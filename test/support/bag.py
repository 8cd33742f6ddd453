"""The TurtleBot 4 bag, played onto real topics through scan_to_patch and robot."""

import math
import time

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy import ndimage
from sensor_msgs.msg import LaserScan

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import Scan
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.lab.reference import counting_map
from resilient_field_recovery.parameters.scan_to_patch import ScanSettings
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.robot.node import RobotNode
from resilient_field_recovery.ros.scan_to_patch.node import ScanToPatchNode

from .ros import LATCHED, cells_of

MOUNT = Pose(0.004, 0.0, math.pi / 2)  # as on the bag's /tf_static


def read(shared):
    """Each message as (topic, seconds at which it was recorded, bytes)."""
    types, folder = get_typestore(Stores.ROS2_HUMBLE), shared / "bags" / "turtlebot4_corridor"
    with AnyReader([folder], default_typestore=types) as bag:
        return [(link.topic, at * 1e-9, bytes(raw)) for link, at, raw in bag.messages()]


def reference(messages):
    """The counting mapper's map, with each scan at the odometry's pose at its stamp."""

    def stamped(name, kind):
        for message in (deserialize_message(raw, kind) for t, _, raw in messages if t == name):
            yield message.header.stamp.sec + message.header.stamp.nanosec * 1e-9, message

    fixes = [
        (stamp, at.position.x, at.position.y, 2 * math.atan2(at.orientation.z, at.orientation.w))
        for stamp, message in stamped("/odom", Odometry)
        for at in [message.pose.pose]
    ]
    stamps, xs, ys, yaws = np.array(fixes).T
    scans = []
    for stamp, scan in stamped("/scan", LaserScan):
        base = Pose(*(np.interp(stamp, stamps, values) for values in (xs, ys, np.unwrap(yaws))))
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        ranges = np.where(np.array(scan.ranges) < scan.range_max, scan.ranges, np.inf)
        scans.append((base.compose(MOUNT), Scan(angles, ranges, 0.0)))
    return counting_map(scans, 0.05)


def play(lab, messages, speed, *, tf=False):
    """The last `map`, and the messages less the scans that are by then older than `memory`.

    `start_pose` places the odometry's frame. Without `tf`, `sensor_pose` places the lidar.
    """
    topics = {"/scan": (LaserScan, 100), "/odom": (Odometry, 100)}
    if tf:
        from tf2_msgs.msg import TFMessage

        topics |= {"/tf": (TFMessage, 100), "/tf_static": (TFMessage, LATCHED)}
    node = lab.add(ScanToPatchNode(Options("", {} if tf else {"sensor_pose": list(MOUNT)})))
    lab.add(RobotNode(Options("", {"start_pose": [0.0, 0.0, 0.0]})))
    publishers = {topic: lab.publisher(topic, *how) for topic, how in topics.items()}
    maps = lab.watch("/map")
    lab.until(lambda: all(each.get_subscription_count() for each in publishers.values()))
    start, sent = time.monotonic(), []
    for topic, at, raw in messages:
        while (left := start + (at - messages[0][1]) / speed - time.monotonic()) > 0:
            lab.executor.spin_once(timeout_sec=left)
        sent.append(time.monotonic())
        if topic in publishers:
            heard = node._watch._heard
            publishers[topic].publish(raw)
            if topic == "/scan":  # so that a busy machine loses none
                lab.until(lambda heard=heard: node._watch._heard != heard)
    last = lab.more(maps, 8)
    corner = last.info.origin.position
    since = time.monotonic() - ScanSettings().memory
    kept = [m for m, at in zip(messages, sent, strict=True) if m[0] != "/scan" or at > since]
    return Grid.at(round(corner.y / 0.05), round(corner.x / 0.05), cells_of(last)), kept


def compare(made, messages):
    """A map against the counting mapper's, by name. Shares are from 0 to 1."""
    theirs = reference(messages).on(made.box)
    walls, free = made.cells == 100, made.cells == 0

    def near(these, those):
        return (ndimage.distance_transform_edt(~those)[these] <= 2).mean()

    return Routes(theirs, 0.05).score(made)._asdict() | {
        "walls_confirmed": near(walls, theirs.cells == 100),
        "walls_found": near(theirs.cells == 100, walls),
        "free_confirmed": (theirs.cells[free] == 0).mean(),
    }

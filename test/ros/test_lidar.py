"""A lidar's faults, from `scan` through scan_to_patch and robot to `map`."""

import array
import math
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.time import Time
from sensor_msgs.msg import LaserScan

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.scan_to_patch import lidar_watch, locator
from resilient_field_recovery.ros.scan_to_patch.node import ScanToPatchNode

from support.ros import odometry, where
from support.scenes import ROOM, block, look, moved, strays

LATTICE = {"resolution": 0.05, "window": 12.0, "rate": 10.0}
HOME = Pose()


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(lidar_watch, "_PATIENCE", 0.3)
    monkeypatch.setattr(locator, "GRACE", 0.3)


class Rig:
    """A robot whose every scan is a tenth of a second after the last, by its stamps."""

    def __init__(self, lab, name="a", frame="base_link", **values):
        self.lab, self.frame, self.now = lab, frame, 1_700_000_000.0
        self.node = lab.add(ScanToPatchNode(Options(name, LATTICE | values)))
        self.odom = lab.publisher(f"/{name}/odom", Odometry, 50)
        self.scans = lab.publisher(f"/{name}/scan", LaserScan, 50)
        self.patches, self.lines = lab.watch(f"/{name}/patch"), lab.lines()
        lab.until(lambda: self.odom.get_subscription_count())
        lab.until(self.scans.get_subscription_count)

    def stamp(self):
        return Time(nanoseconds=round(self.now * 1e9)).to_msg()

    def fix(self, pose):
        message = odometry(*pose)
        message.header.stamp, message.child_frame_id = self.stamp(), "base_link"
        self.odom.publish(message)

    def scan(self, scan, pose=HOME, sweep=0.0):
        if pose:
            self.fix(pose)
        message = LaserScan(range_min=0.05, range_max=12.0, ranges=array.array("f", scan.ranges))
        message.angle_min, message.angle_increment = -math.pi, math.tau / len(scan.ranges)
        message.time_increment = sweep / len(scan.ranges)
        message.header.stamp, message.header.frame_id = self.stamp(), self.frame
        heard = self.node._watch._heard
        self.scans.publish(message)
        self.lab.until(lambda: self.node._watch._heard != heard)
        self.now += 0.1

    def walls(self):
        return where(self.lab.more(self.patches, 2), 100)

    def says(self, text, meanwhile=lambda: None):
        """Wait for the lidar's line to hold this text, and return it."""
        self.lab.until(lambda: meanwhile() or text in self.lines("a: lidar").message)
        return self.lines("a: lidar")


@pytest.mark.parametrize("fault", ["no beam has had a return", "the scans have stopped"])
def test_a_dead_lidar_warns_and_its_map_stays_until_memory_ends(lab, fault):
    rig, scan = Rig(lab, memory=2.5), look(ROOM, HOME, 90)
    lab.robot(**LATTICE | {"rate": 25.0})
    maps = lab.watch("/a/map")

    def dead():
        if "beam" in fault:
            rig.scan(scan._replace(ranges=np.full(90, np.inf)))

    lab.until(lambda: rig.scan(scan) or (maps and where(maps[-1], 100)))
    seen = time.monotonic()
    rig.scan(scan)
    walls = rig.walls()
    assert rig.says(fault, dead).level == DiagnosticStatus.WARN
    lab.until(lambda: dead() or where(maps[-1], 100) != walls)
    assert time.monotonic() - seen >= 2.5
    lab.until(lambda: lab.more(maps, 1) and max(maps[-1].data) < 0)
    lab.until(lambda: rig.scan(scan) or rig.lines("a: lidar").message == "ok")


def test_a_turning_scan_is_not_smeared(lab):
    rig = Rig(lab)
    rig.scan(look(ROOM, HOME, turning=0.1), sweep=0.1)
    rig.fix(Pose(0, 0, 0.1))
    assert len(walls := rig.walls()) > 400 and strays(walls, ROOM, metres=0.07) == 0


@pytest.mark.parametrize(("radius", "trail"), [(0.0, True), (0.2, False)])
def test_robot_radius_masks_the_robots_own_posts(lab, radius, trail):
    rig = Rig(lab, robot_radius=radius, sensor_pose=[0.1, 0, 0])
    for x in np.arange(0, 0.5, 0.05):
        posts = block(x - 0.13, 0.1, x - 0.11, 0.12) + block(x - 0.13, -0.12, x - 0.11, -0.1)
        rig.scan(look(ROOM + posts, Pose(x + 0.1)), Pose(x))
    assert len(walls := rig.walls()) > 400 and bool(strays(walls, ROOM)) == trail


def test_a_robot_that_its_team_mates_see_is_free_in_its_own_map(lab):
    body, maps = block(-0.12, -0.12, 0.12, 0.12), lab.watch("/a/map")
    rigs = {name: Rig(lab, name) for name in "abc"}
    for name in rigs:
        lab.robot(name, neighbours=list(rigs), **LATTICE | {"rate": 5.0})
    for name, pose in (("b", Pose(1.5, 0.3)), ("c", Pose(1.0, -0.4))):
        rigs[name].scan(look(ROOM + body, pose), pose)
    theirs = lab.watch("/b/map")
    lab.until(lambda: rigs["a"].scan(look(ROOM, HOME)) or (maps and theirs))
    lab.until(lambda: strays(where(theirs[-1], 100), ROOM) >= 4)
    assert {(r, c) for r in range(-3, 3) for c in range(-3, 3)} <= where(lab.more(maps, 3), 0)


def test_an_unknown_mount_is_a_warning_that_names_both_frames(lab, capfd):
    rig, scan = Rig(lab, frame="rplidar"), look(ROOM, HOME, 90)
    line = rig.says("sensor_pose", lambda: rig.scan(scan))
    assert line.level == DiagnosticStatus.WARN
    for text in (line.message, capfd.readouterr().err):
        assert "'rplidar'" in text and "'base_link'" in text


@pytest.mark.parametrize("first", ["scan", "odom"])
def test_a_clean_start_warns_of_nothing(lab, capfd, first):
    rig, scan = Rig(lab, frame="rplidar", sensor_pose=[0, 0, 0]), look(ROOM, HOME, 90)
    if first == "scan":
        lab.until(lambda: rig.scan(scan, None) or rig.lines)
    rig.says("ok", lambda: rig.scan(scan))
    assert rig.lines.levels() == {DiagnosticStatus.OK} and "WARN" not in capfd.readouterr().err


def test_scans_with_no_pose_are_a_warning(lab, monkeypatch):
    monkeypatch.setattr(lidar_watch, "GRACE", 0.2)
    rig, scan = Rig(lab), look(ROOM, HOME, 90)
    assert "/a/scan" in rig.says("no scan has arrived").message
    rig.says("nothing recent on odom", lambda: rig.scan(scan, None))
    assert not rig.patches


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_a_jump_leaves_no_ghost_in_the_map(lab, capfd, estimator):
    rig, scan, maps = Rig(lab), look(ROOM, HOME), lab.watch("/a/map")
    lab.robot(estimator=estimator, **LATTICE | {"rate": 20.0})
    lab.until(lambda: rig.scan(scan) or (maps and where(maps[-1], 100)))
    rig.scan(scan, Pose(0.6, 0.8))
    room = moved(ROOM, Pose(0.6, 0.8))
    assert strays(rig.walls(), room) == 0 and "pose has jumped" in capfd.readouterr().err
    # `live` shows a cell that nobody vouches for during 16 more rounds.
    walls = where(lab.more(maps, 18 if estimator == "live" else 3), 100)
    assert len(walls) > 400 and strays(walls, room) == 0


def link(parent, child, pose, stamp):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    message = tf2_ros.TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp
    at, turn = message.transform.translation, message.transform.rotation
    at.x, at.y = float(pose.x), float(pose.y)
    turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message


@pytest.mark.parametrize("slow", [False, True], ids=["prompt", "slow_localiser"])
def test_tf2_places_each_beam_and_its_jump_leaves_no_ghost(lab, slow):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    rig, tf = Rig(lab), tf2_ros.TransformBroadcaster(lab.probe)
    lab.until(tf.pub_tf.get_subscription_count)
    for step in range(21):
        correction, pose = Pose(0, float(step >= 10)), Pose(0, 0, step / 10)
        if not slow or step in (0, 5, 10, 15):
            tf.sendTransform(link("map", "odom", correction, rig.stamp()))
        tf.sendTransform(link("odom", "base_link", pose, rig.stamp()))
        if step < 20:
            rig.scan(look(ROOM, pose, turning=0.1), None, sweep=0.1)
    lab.until(lambda: not rig.node._waiting)
    assert len(walls := rig.walls()) > 400 and strays(walls, moved(ROOM, correction)) == 0


def test_a_mount_that_turns_up_late_takes_the_guessed_map_away(lab):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    rig, scan = Rig(lab, frame="rplidar"), look(ROOM, Pose(0, 0, 1), 360)
    rig.says("sensor_pose", lambda: rig.scan(scan))
    mount = link("base_link", "rplidar", Pose(0, 0, 1), rig.stamp())
    tf2_ros.StaticTransformBroadcaster(lab.probe).sendTransform(mount)
    lab.until(lambda: rig.scan(scan) or rig.lines("a: lidar").message == "ok")
    assert strays(rig.walls(), ROOM) == 0

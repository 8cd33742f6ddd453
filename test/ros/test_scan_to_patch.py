import math
import random

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.scan_to_patch.node import ScanToPatchNode

from support import ros
from support.ros import where

QUARTER = math.pi / 2


def scan(ranges, first=0.0, step=QUARTER, last=None, stamp=10, frame="base_link"):
    last = first + step * (len(ranges) - 1) if last is None else last
    message = LaserScan(angle_min=first, angle_max=last, angle_increment=step, ranges=ranges)
    message.range_min, message.range_max = 0.2, 1.0
    message.header.frame_id, message.header.stamp.sec = frame, stamp
    return message


def patch_of(lab, message, poses=((10, 0.05, 0.05, 0.0),), **values):
    values = {"resolution": 0.1, "window": 4.0, "rate": 20.0} | values
    node = lab.add(ScanToPatchNode(Options("a", values)))
    odom, scans = lab.publisher("/a/odom", Odometry, 10), lab.publisher("/a/scan", LaserScan, 1)
    lab.until(lambda: odom.get_subscription_count() and scans.get_subscription_count())
    for stamp, *pose in poses:
        fix = ros.odometry(*pose, frame="odom")
        fix.header.stamp.sec = stamp
        odom.publish(fix)
    lab.until(lambda: len(node._locator.track.fixes) == len(poses))
    scans.publish(message)
    return lab.more(lab.watch("/a/patch"), 1)


@pytest.mark.parametrize("range_min", [0.0, 0.2])
def test_no_return_is_no_evidence(lab, range_min):
    message = scan([0.5, math.inf, math.nan, 0.0, -math.inf, 2.0, 1.0], step=0.8)
    message.range_min = range_min
    patch = patch_of(lab, message)
    assert (where(patch, 100), where(patch, 0)) == ({(0, 5)}, {(0, n) for n in range(5)})


def test_clear_on_miss_frees_what_a_miss_crosses(lab):
    patch = patch_of(lab, scan([0.5, math.inf, math.nan, 0.1, -math.inf, 7.0]), clear_on_miss=True)
    assert patch.header.frame_id == "odom"
    assert where(patch, 100) == {(0, 5)}
    assert where(patch, 0) == {(0, n) for n in range(5)} | {(n, 0) for n in range(10)}


@pytest.mark.parametrize("step", [-QUARTER, QUARTER], ids=["negative_step", "reversed_limits"])
def test_reversed_angles(lab, step):
    patch = patch_of(lab, scan([0.3, 0.5, 0.7], QUARTER, step, -QUARTER))
    assert where(patch, 100) == {(3, 0), (0, 5), (-7, 0)}


def test_a_sensor_offset_on_a_turned_robot(lab):
    patch = patch_of(lab, scan([0.5]), [(10, 1.05, 0.05, QUARTER)], sensor_pose=[0.2, 0, QUARTER])
    assert where(patch, 100) == {(2, 5)}


def test_sensor_pose_states_a_lidar_that_is_upside_down(lab):
    patch = patch_of(lab, scan([0.5, 0.3]), sensor_pose=[0.1, 0, QUARTER, 3.14])
    assert where(patch, 100) == {(5, 1), (0, 4)}


@pytest.mark.parametrize(
    ("pose", "cause"), [([0, 0], "takes 3 values"), ([0, 0, 0, 1.5], "roll must be 0")]
)
def test_a_sensor_pose_that_is_no_level_mount_is_refused(lab, pose, cause):
    with pytest.raises(InputError, match=cause):
        ScanToPatchNode(Options("a", {"sensor_pose": pose}))


def test_the_pose_is_taken_at_the_scans_time(lab):
    poses = [(9, 0.05, 0.05, 3.0), (11, 0.05, 0.45, -3.0)]
    assert where(patch_of(lab, scan([0.5]), poses), 100) == {(2, -5)}


def test_a_scan_on_another_clock_takes_the_newest_pose(lab):
    assert where(patch_of(lab, scan([0.5], stamp=1_700_000_000)), 100) == {(0, 5)}


def test_tf2_places_an_upside_down_lidar(lab):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    transform = tf2_ros.TransformStamped(child_frame_id="laser")
    transform.header.frame_id = "map"
    transform.transform.translation.x, transform.transform.translation.y = 1.05, 0.05
    transform.transform.rotation.x, transform.transform.rotation.w = 1.0, 0.0
    tf2_ros.StaticTransformBroadcaster(lab.probe).sendTransform(transform)
    patch = patch_of(lab, scan([0.5, 0.3], frame="laser"), poses=())
    assert (patch.header.frame_id, where(patch, 100)) == ("map", {(0, 15), (-3, 10)})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_absurd_scan_or_pose_stops_the_node(lab):
    rng, odd = random.Random(0), [0.0, -1.0, 1e-30, 3e38, math.inf, math.nan]

    def mostly(usual):
        return rng.choice(odd) if rng.random() < 0.06 else usual

    values = {"resolution": 0.1, "window": 4.0, "robot_radius": 0.1, "clear_on_miss": True}
    node = lab.add(ScanToPatchNode(Options("a", values)))
    for step in range(400):
        stamp = rng.choice([0, 5, 2**31 - 2]) if rng.random() < 0.05 else 10 + step
        for second in (stamp, stamp + 1):
            fix = ros.odometry(mostly(rng.random()), mostly(0.0), rng.uniform(-1, 1))
            fix.header.stamp.sec = second
            node._locator._on_odom(fix)
        ranges = [mostly(rng.uniform(0.3, 0.9)) for _ in range(rng.choice([0, 1, 2, 3, 90, 90]))]
        message = scan(ranges, mostly(0.0), mostly(0.07), 7.0, stamp)
        message.range_max, message.time_increment = mostly(1.0), mostly(0.005)
        node._on_scan(message)
    lab.until(lambda: not node._waiting)

    node._locator._on_odom(ros.odometry(50.05, 0.05))
    node._on_scan(scan([0.5], stamp=0))
    assert where(lab.more(lab.watch("/a/patch"), 2), 100) == {(0, 505)}

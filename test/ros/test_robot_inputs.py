"""The traps that users' grids set, each on a real node."""

import array
import math

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy

from support import ros
from support.ros import cells_of, grid, where

ELL = [[100, 100, 100], [100, 0, 0]]
ELL_WALLS = {(0, 0), (0, 1), (0, 2), (1, 0)}


def show(lab, message, **values):
    """Start a robot, give it one patch, and return its publisher and its maps."""
    lab.robot(**values)
    publisher, maps = lab.publisher("/a/patch"), lab.watch("/a/map")
    publisher.publish(message)
    lab.more(maps, 1)
    return publisher, maps


@pytest.mark.parametrize(
    "qos",
    [QoSProfile(depth=1), QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)],
    ids=["volatile", "best_effort"],
)
def test_any_publisher_is_heard(lab, qos):
    lab.robot()
    publisher, maps = lab.publisher("/a/patch", qos=qos), lab.watch("/a/map")
    lab.until(publisher.get_subscription_count)
    publisher.publish(grid(ELL))
    assert where(lab.more(maps, 1), 100) == ELL_WALLS


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_a_patch_latched_before_the_node_and_a_viewer_after_it(lab, estimator):
    lab.publisher("/a/patch").publish(grid(ELL))
    node = lab.robot(estimator=estimator)
    lab.until(lambda: node.agent.round > 2)
    for timer in node.timers:
        timer.cancel()
    message = lab.more(lab.watch("/a/map"), 1)
    assert (where(message, 100), where(message, 0)) == (ELL_WALLS, {(1, 1), (1, 2)})
    assert (message.header.frame_id, message.info.width) == ("map", 40)


def test_a_turned_origin(lab):
    _, maps = show(lab, grid(ELL, x=1.0, yaw=math.pi / 2))
    assert where(maps[-1], 100) == {(0, 9), (1, 9), (2, 9), (0, 8)}


def test_an_all_zero_quaternion(lab):
    message = grid(ELL)
    message.info.origin.orientation.w = 0.0
    assert where(show(lab, message)[1][-1], 100) == ELL_WALLS


def test_an_origin_off_the_lattice_gives_every_robot_the_same_cell(lab):
    walls = []
    for name, start in (("a", 0), ("b", 7), ("c", -4000)):
        cells = np.zeros((1, 2 * (20 - start)))
        cells[0, 20 - start] = 100
        lab.robot(name)
        lab.publisher(f"/{name}/patch").publish(grid(cells, x=float(np.float32(start / 10 + 0.05))))
        walls.append(where(lab.more(lab.watch(f"/{name}/map"), 1), 100))
    assert walls == [{(0, 20)}] * 3


def test_a_thin_wall_in_a_finer_grid_has_no_holes(lab):
    cells = np.zeros((40, 40))
    cells[10] = cells[:, 21] = 100
    _, maps = show(lab, grid(cells, resolution=0.0125), resolution=0.025)
    assert where(maps[-1], 100) == {(5, n) for n in range(20)} | {(n, 10) for n in range(20)}


def test_a_growing_slam_map_stays_put_and_the_window_follows_odom(lab):
    odom = lab.publisher("/a/odom", Odometry)
    publisher, maps = show(lab, grid(ELL))
    grown = np.pad(ELL, ((300, 900), (500, 20)), constant_values=-1)
    grown[300, 515] = 100
    odom.publish(ros.odometry(1.0, 0.0))
    publisher.publish(grid(grown, x=-50.0, y=-30.0))
    lab.until(lambda: where(maps[-1], 100) == ELL_WALLS | {(0, 15)})
    assert maps[-1].info.origin.position.x == pytest.approx(-1.0)


@pytest.mark.parametrize(("graded", "expected"), [(False, {100, 0, -1}), (True, {97, 20, -1})])
def test_the_map_is_trinary_unless_graded(lab, graded, expected):
    _, maps = show(lab, grid([[97, 20, -1]]), graded=graded)
    assert set(cells_of(maps[-1]).ravel()) == expected


def short():
    message = grid(np.zeros((10, 10)))
    message.data = array.array("b", [1, 2, 3])
    return message


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (short(), "10 x 10 cells, but its data has 3"),
        (grid([[0]], resolution=0.0), "resolution is 0"),
        (grid([[0]], resolution=-0.1), "resolution is -0.1"),
        (grid([[0]], resolution=math.nan), "resolution is nan"),
        (grid([[101]]), "outside -1..100"),
        (grid([[-2]]), "outside -1..100"),
        (grid([[0]], x=math.inf), "not finite"),
        (grid([[0]], x=1e300), "too far"),
        (grid(np.zeros((0, 0))), "no cells"),
        (grid([[0]], frame="a/odom"), "frame 'a/odom', the team's is 'map'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_patch_is_dropped_with_one_warning_and_the_map_is_kept(lab, capfd, bad, cause):
    publisher, maps = show(lab, grid(ELL))
    for _ in range(3):
        publisher.publish(bad)
        lab.more(maps, 2)
    assert where(maps[-1], 100) == ELL_WALLS
    assert capfd.readouterr().err.count(cause) == 1


def test_stamps_do_not_decide_which_patch_counts(lab):
    publisher, maps = show(lab, grid([[0]]))
    for column, stamp in enumerate([2**31 - 1, 1_700_000_000, 12, 3]):
        message = grid(np.eye(4)[column][None] * 100)
        message.header.stamp.sec = stamp
        publisher.publish(message)
        lab.until(lambda column=column: where(maps[-1], 100) == {(0, column)})


def test_a_start_pose_places_another_frame(lab):
    _, maps = show(lab, grid(ELL, x=0.5, frame="a/map"), start_pose=[2.0, 1.0, math.pi])
    assert where(maps[-1], 100) == {(9, 14), (9, 13), (9, 12), (8, 14)}


def test_tf2_places_another_frame_once_the_transform_comes(lab):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    lab.robot()
    lab.publisher("/a/patch").publish(grid(ELL, x=0.5, frame="a/map"))
    transform = tf2_ros.TransformStamped(child_frame_id="a/map")
    transform.header.frame_id = "map"
    transform.transform.translation.x, transform.transform.translation.y = 2.0, 1.0
    transform.transform.rotation.z, transform.transform.rotation.w = 1.0, 0.0
    tf2_ros.StaticTransformBroadcaster(lab.probe).sendTransform(transform)
    assert where(lab.more(lab.watch("/a/map"), 1), 100) == {(9, 14), (9, 13), (9, 12), (8, 14)}

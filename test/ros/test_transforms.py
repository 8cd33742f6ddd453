"""What the nodes put on tf, as the real tf2 reads it."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.time import Time

tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")

from tf2_msgs.msg import TFMessage  # noqa: E402

from resilient_field_recovery.grid.pose import Pose  # noqa: E402
from resilient_field_recovery.ros.common import node  # noqa: E402
from resilient_field_recovery.ros.common.messages import latched  # noqa: E402
from resilient_field_recovery.ros.common.transforms import Transforms  # noqa: E402
from resilient_field_recovery.ros.robot import intake, team_frame  # noqa: E402

from support.ros import grid, odometry, where  # noqa: E402

START = [2.0, 1.0, math.pi / 2]


def link(lab, parent, child, x=0.0):
    """Another node's static transform."""
    transform = tf2_ros.TransformStamped(child_frame_id=child)
    transform.header.frame_id, transform.transform.translation.x = parent, x
    tf2_ros.StaticTransformBroadcaster(lab.probe).sendTransform(transform)


def finder(lab, target, source):
    """A function that gives the newest (x, y, yaw) of `source` in `target`, or None."""
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, lab.probe)

    def find():
        if not listener.buffer.can_transform(target, source, Time()):
            return None
        found = buffer.lookup_transform(target, source, Time()).transform
        yaw = 2 * math.atan2(found.rotation.z, found.rotation.w)
        return [found.translation.x, found.translation.y, yaw]

    return find


def parents(lab, robot, child):
    """The parents that a listener that starts now is given for a frame."""
    lab.rounds(robot, 10)
    seen = lab.watch("/tf_static", TFMessage, latched(10))
    lab.until(lambda: seen)
    lab.rounds(robot, 5)
    return [t.header.frame_id for m in seen for t in m.transforms if t.child_frame_id == child]


def started(lab, name="a", frame="odom", start=START):
    robot = lab.robot(name, start_pose=start)
    lab.publisher(f"/{name}/patch").publish(grid([[100]], frame=frame))
    return robot


def test_the_start_pose_links_the_robots_frame_to_the_teams(lab):
    started(lab)
    assert lab.until(finder(lab, "map", "odom")) == pytest.approx(START)


def test_a_frame_with_a_parent_keeps_it(lab, monkeypatch):
    monkeypatch.setattr(node, "DISCOVERY", 1.0)
    link(lab, "slam", "odom", x=0.5)
    robot = started(lab)
    assert lab.until(finder(lab, "map", "odom")) == pytest.approx(START)
    assert parents(lab, robot, "odom") == ["slam"]


def test_the_start_pose_is_withdrawn_when_localisation_takes_over(lab):
    robot, maps = started(lab), lab.watch("/a/map")
    lab.until(finder(lab, "map", "odom"))
    link(lab, "map", "odom", x=-1.0)
    lab.until(lambda: maps and where(maps[-1], 100) == {(0, -10)})
    assert parents(lab, robot, "odom") == ["map"]


def test_a_team_mates_start_pose_does_not_place_a_frame_of_the_same_name(lab):
    started(lab)
    lab.until(finder(lab, "map", "odom"))
    lines, maps = lab.lines(), lab.watch("/b/map")
    started(lab, "b", start=[-1.0, 0.0, 0.0])
    lab.until(lambda: "another robot has a frame called 'odom'" in lines("b: start_pose").message)
    assert where(lab.more(maps, 2), 100) == {(0, -10)}


@pytest.mark.parametrize("kind", ["static", "changing"])
def test_a_transform_follows_its_pose(lab, kind):
    transforms = Transforms(lab.add(node.PackageNode("merger", node.Options())), "world", kind)
    find = finder(lab, "world", "a/map")
    for pose in (Pose(1, 2, 0.5), Pose(-3, 2, -0.5)):
        transforms.place({"a/map": pose, "world": pose})
        lab.until(lambda pose=pose: find() == pytest.approx(list(pose)))
    assert list(transforms.problems) == ["world"]


def test_readings_count_only_while_team_map_places_their_frame(lab, monkeypatch):
    transforms = Transforms(lab.add(node.PackageNode("mapper", node.Options())), "map", "changing")
    lines, maps = lab.lines(), lab.watch("/a/map")
    lab.robot(anchor="b", start_pose=START, estimator="relay")
    lab.publisher("/a/patch").publish(grid([[100]], frame="a/map"))
    monkeypatch.setattr(team_frame, "_WITHDRAWN", 0.5)
    for poses, walls in (
        ({"a/map": Pose(1)}, {(0, 10)}),
        ({}, set()),
        ({"a/map": Pose()}, {(0, 0)}),
    ):
        transforms.place(poses)
        lab.until(lambda walls=walls: maps and where(maps[-1], 100) == walls)
        if not poses:
            lab.until(lambda: "overlaps b's" in lines("a: sensor").message)


def test_a_transform_that_comes_last_brings_no_warning(lab, capfd, monkeypatch):
    monkeypatch.setattr(intake, "GRACE", 60.0)
    lines = lab.lines()
    for name, frame in (("a", "map"), ("b", "odom")):
        lab.robot(name)
        lab.publisher(f"/{name}/odom", Odometry).publish(odometry(0, 0, frame="odom"))
        lab.publisher(f"/{name}/patch").publish(grid([[100]], frame=frame))
    lab.until(lambda: lines("a: sensor").name and lines("b: map").name)
    link(lab, "map", "odom")
    lab.until(lambda: lines("b: sensor").message == "ok")
    assert lines.levels() == {DiagnosticStatus.OK} and "WARN" not in capfd.readouterr().err


def test_tf_alone_places_the_footprint(lab):
    lab.robot(robot_radius=0.1)
    link(lab, "map", "base_link", x=0.5)
    lab.publisher("/a/patch").publish(grid(np.full((10, 10), 100), y=-0.5))
    maps = lab.watch("/a/map")
    lab.until(lambda: maps and where(maps[-1], 0) == {(-1, 4), (-1, 5), (0, 4), (0, 5)})

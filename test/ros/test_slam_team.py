"""The nodes of `gazebo --slam=true`, with this test as the world and a script as `gz`."""

import array
import math
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.gazebo.bridge import bridge_config
from resilient_field_recovery.lab.patrol import Patrol
from resilient_field_recovery.lab.ros.patrol import BoxNode, PatrolNode
from resilient_field_recovery.lab.ways import Ways
from resilient_field_recovery.ros.common.node import Options

from support.ros import cells_of, grid, odometry

WAYS = Ways(np.pad(np.zeros((38, 198), np.int8), 1, constant_values=100), 0.1)
ORIGIN = Pose(100.0, 0.0, math.pi / 2)  # so (2, 2) of the plan is at (98, 2), and its x is north


def feed(lab, name, pose):
    """Returns the robot's commands."""
    ranges = array.array("f", [5.0] * 360)
    scan = LaserScan(angle_increment=math.tau / 360, range_max=8.0, ranges=ranges)
    feeds = [(lab.publisher(f"/{name}/scan", LaserScan, 1), scan)]
    feeds.append((lab.publisher(f"/{name}/true_pose", Odometry, 1), odometry(*pose)))
    lab.probe.create_timer(0.05, lambda: [publisher.publish(m) for publisher, m in feeds])
    return lab.watch(f"/{name}/cmd_vel", Twist, 1)


def driver(lab):
    node = lab.add(PatrolNode(Options("a"), Patrol(WAYS, [[WAYS.nearest(5.0, 2.0)]]), ORIGIN))
    return node, feed(lab, "a", (98.0, 2.0, math.pi / 2))


def test_a_robot_waits_for_its_slam_and_then_heads_for_its_goal(lab):
    node, commands = driver(lab)
    lab.until(lambda: node.pose)
    assert lab.more(commands) == Twist()
    lab.publisher("/a/slam_map").publish(grid([[0]]))
    lab.until(lambda: commands[-1].linear.x > 0.4)


@pytest.mark.parametrize(("answer", "told"), [("data: true", "dropped"), ("no", "could not drop")])
def test_robots_stand_while_the_box_is_dropped(lab, monkeypatch, tmp_path, capfd, answer, told):
    waits = "for i in $(seq 300); do [ -e go ] || sleep 0.1; done"
    Path("gz").write_text(f'#!/bin/sh\necho "$@" > asked\n{waits}\necho {answer}\n')
    Path("gz").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    node, commands = driver(lab)
    lab.add(BoxNode({"a": node}, WAYS, ORIGIN))
    lab.publisher("/a/slam_map").publish(grid([[0]]))
    lab.until(lambda: commands and commands[-1].linear.x)
    node.patrol.legs_done = 1
    assert lab.more(commands, 10).linear.x and not Path("asked").exists()

    node.patrol.legs_done = 2
    lab.until(Path("asked").exists)
    assert lab.more(commands) == Twist()
    Path("go").touch()
    (line,) = lab.logged(capfd, f"{told} a box in front of a, at x = 97.95, y = 3.85")
    assert (answer in line) == (answer == "no")
    assert "<pose>97.95 3.85 0 " in Path("asked").read_text()
    lab.until(lambda: commands[-1].linear.x)


def test_the_command_drives_on_the_bridged_topics_and_the_last_robot_lies(lab):
    lab.start("gazebo", "--slam=true", "--robots=2")
    bridged = {entry["ros_topic_name"] for entry in bridge_config(["robot_1"], slam=True)}
    assert bridged >= {f"/robot_1/{topic}" for topic in ("scan", "true_pose", "cmd_vel")}
    commands, lies = feed(lab, "robot_1", (1.0, 1.0)), lab.watch("/robot_1/patch")
    lab.publisher("/robot_1/slam_map").publish(grid(np.zeros((2, 40)), x=0.01))
    lab.until(lambda: lies and commands and commands[-1] != Twist())
    assert np.flatnonzero(cells_of(lies[-1])[0]).tolist() == [0, 15, 30]
    assert not lab.probe.count_publishers("/robot_0/patch")


def test_with_nav2_the_command_neither_drives_nor_reads_the_truth(lab):
    lab.start("gazebo", "--slam=true", "--explore=true", "--attackers=1")
    lab.until(lambda: lab.probe.count_publishers("/robot_2/patch"))
    assert not lab.probe.count_subscribers("/robot_0/true_pose")
    assert not lab.probe.count_publishers("/robot_0/cmd_vel")

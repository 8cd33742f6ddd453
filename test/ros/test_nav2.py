"""Nav2's own costmap, with the shipped parameter files. Skips where Nav2 is not installed."""

import os
import subprocess

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry

from resilient_field_recovery.files import shipped
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode

from support.ros import cells_of, grid, installed, odometry, where

_NODE = "/robot_0/global_costmap/global_costmap"


@pytest.fixture
def costmap(lab):
    """Starts the costmap under the name that it has in Nav2's planner. Gives what it publishes."""
    program = installed("lib/nav2_costmap_2d/nav2_costmap_2d")
    if not program or os.environ.get("ROS_DISTRO") == "humble":  # whose node cannot be renamed
        pytest.skip("Nav2, of Jazzy or later, is not installed")
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState

    def start(file):
        words = [program, "--ros-args", "--params-file", shipped(file)]
        words += ["-r", "__ns:=/robot_0/global_costmap", "-r", "__node:=global_costmap"]
        # The planner gives its costmap this topic as the default.
        words += ["-p", "map_topic:=/robot_0/map", "-p", "always_send_full_costmap:=true"]
        lab.children.append(subprocess.Popen(words))
        client = lab.probe.create_client(ChangeState, f"{_NODE}/change_state")
        lab.until(client.service_is_ready)
        for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
            answer = client.call_async(ChangeState.Request(transition=Transition(id=step)))
            lab.until(answer.done)
            assert answer.result().success
        return lab.watch("/robot_0/global_costmap/costmap")

    return start


def driver(lab):
    """A function that puts the robot somewhere, in tf and in `odom`."""
    from tf2_msgs.msg import TFMessage

    tf, odom = lab.publisher("/tf_static", TFMessage), lab.publisher("/robot_0/odom", Odometry)

    def drive(x, y):
        link = TransformStamped(child_frame_id="base_link")
        link.header.frame_id = "map"
        link.transform.translation.x, link.transform.translation.y = x, y
        tf.publish(TFMessage(transforms=[link]))
        odom.publish(odometry(x, y))

    return drive


def building(side, level=100):
    """Rooms with walls one cell thick, on odd and even rows, and a diagonal; one is unknown."""
    cells = np.zeros((side, side), np.int8)
    cells[::37] = cells[:, ::41] = level
    np.fill_diagonal(cells, level)
    cells[38:74, 83:123] = -1
    return cells


def walls(cells, row, col):
    return {(r + row, c + col) for r, c in np.argwhere(cells > 0).tolist()}


@pytest.mark.parametrize("graded", [False, True])
def test_every_wall_of_the_moving_window_reaches_nav2(lab, costmap, graded):
    drive, patch = driver(lab), lab.publisher("/robot_0/patch")
    lab.robot("robot_0", resolution=0.05, window=20.0, rate=5.0, graded=graded)
    drive(0.0, 0.0)
    costs, cells = costmap("nav2_map.yaml"), building(396, 70 if graded else 100)
    for x, y, row, col in ((0.01, 0.01, -198, -198), (31.03, -7.48, -348, 422)):
        drive(x, y)
        patch.publish(grid(cells, col * 0.05, row * 0.05, 0.05))
        expected = walls(cells, row, col)
        lab.until(lambda expected=expected: costs and where(costs[-1], 100) == expected)
        assert (row + 56, col + 103) in where(costs[-1], -1)


def test_every_wall_of_a_growing_team_map_reaches_nav2(lab, costmap):
    patch = lab.publisher("/robot_0/patch")
    lab.add(TeamMapNode(Options("robot_0")))
    driver(lab)(1.0, 0.5)
    costs = costmap("nav2_team_map.yaml")
    for cells, row, col in ((building(200), 0, 0), (building(700), -111, -123)):
        patch.publish(grid(cells, col * 0.05, row * 0.05, 0.05))
        expected = walls(cells, row, col)
        lab.until(lambda expected=expected: costs and where(costs[-1], 100) == expected)
        assert (cells_of(costs[-1]) == -1).any()

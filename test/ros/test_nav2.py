"""Nav2's own costmap, with the shipped parameter files. Skips where Nav2 is not installed."""

import os
import subprocess

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry

from resilient_field_recovery.files import shipped
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode

from support.ros import cells_of, grid, installed, odometry, position, where

_NODE = "/robot_0/global_costmap/global_costmap"


@pytest.fixture
def costmap(lab):
    """Starts the costmap under the name that it has in Nav2's planner. Gives what it publishes."""
    program = installed("lib/nav2_costmap_2d/nav2_costmap_2d")
    if not program or os.environ.get("ROS_DISTRO") == "humble":  # whose node cannot be renamed
        pytest.skip("Nav2, of Jazzy or later, is not installed")
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState

    def start(*files):
        words = [program, "--ros-args"]
        words += [word for file in files for word in ("--params-file", shipped(file))]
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


def test_a_team_mate_is_an_obstacle_in_nav2_where_it_now_is(lab, costmap):
    names, cells = ["robot_0", "robot_1"], building(200)
    values = {"neighbours": names, "start_poses": ["robot_0:0:0:0", "robot_1:0:0:0"]}
    for name, frame in zip(names, ["map", "robot_1/map"], strict=True):
        lab.publisher(f"/{name}/patch").publish(grid(cells, 0, 0, 0.05, frame=frame))
        lab.add(TeamMapNode(Options(name, values)))
    pose = lab.publisher("/robot_1/pose", PoseWithCovarianceStamped)
    driver(lab)(1.0, 0.5)
    costs = costmap("nav2_team_map.yaml", "nav2_team_robots.yaml")
    here, there = (20, 100), (130, 60)
    for (row, col), left in ((here, there), (there, here)):
        pose.publish(position(col * 0.05, row * 0.05, frame="robot_1/map"))
        lab.until(lambda cell=(row, col): costs and cell in where(costs[-1], 100))
        assert left not in where(costs[-1], 100) >= walls(cells, 0, 0)
